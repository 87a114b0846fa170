const { newPool, startJdk } = require('../contenders');
const { medians, timing, within } = require('../measure');
const tasks = require('../workers/tasks');

const FIB_35 = 9_227_465;

function plainFib(n) {
  return n < 2 ? n : plainFib(n - 1) + plainFib(n - 2);
}

exports.run = async () => {
  const pool = newPool();
  const jdk = startJdk('Fib.java');
  const time = await medians({
    ours: timing(1000, FIB_35, () => pool.invoke(tasks.fib, 35)),
    plain: timing(1000, FIB_35, () => plainFib(35)),
    ...(jdk && { jdk: () => jdk(35, FIB_35) }),
  });
  return [
    within('fib(35), against plain recursion on one thread', time.ours, time.plain, 3, 'ms'),
    ...(jdk ? [within("fib(35), against the JDK's ForkJoinPool", time.ours, time.jdk, 1.5, 'ms')] : []),
  ];
};
