const assert = require('node:assert');
const { spawn, spawnSync } = require('node:child_process');
const { once } = require('node:events');
const { createInterface } = require('node:readline');
const { newPool } = require('../contenders');
const { medians, timing, within } = require('../measure');
const tasks = require('../workers/tasks');

const FIB_35 = 9_227_465;

function plainFib(n) {
  return n < 2 ? n : plainFib(n - 1) + plainFib(n - 2);
}

function startJdk() {
  if (spawnSync('java', ['-version']).status !== 0) return undefined;
  const java = spawn('java', [require.resolve('../workers/Fib.java')], {
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  const lines = createInterface(java.stdout);
  return async () => {
    java.stdin.write('35\n');
    const [result, microseconds] = (await once(lines, 'line'))[0].split(' ').map(Number);
    assert.strictEqual(result, FIB_35);
    return microseconds / 1000;
  };
}

exports.run = async () => {
  const pool = newPool();
  const jdk = startJdk();
  const time = await medians({
    ours: timing(1000, FIB_35, () => pool.invoke(tasks.fib, 35)),
    plain: timing(1000, FIB_35, () => plainFib(35)),
    ...(jdk && { jdk }),
  });
  return [
    within('fib(35), against plain recursion on one thread', time.ours, time.plain, 3, 'ms'),
    ...(jdk ? [within("fib(35), against the JDK's ForkJoinPool", time.ours, time.jdk, 1.5, 'ms')] : []),
  ];
};
