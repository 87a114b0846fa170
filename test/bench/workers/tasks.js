const { defineTask, move } = require('forkjoin-rx');
const work = require('./work');

for (const [name, fn] of Object.entries(work)) exports[name] = defineTask(__filename, fn);

exports.stampMoved = defineTask(__filename, (bytes) => move(work.stamp(bytes)));

const fib = defineTask(__filename, (n) => {
  if (n < 2) return n;
  const left = fib.fork(n - 1);
  return fib(n - 2) + left.join();
});
exports.fib = fib;

exports.count = defineTask(__filename, function* (limit) {
  for (let value = 0; value < limit; value++) yield value;
});

exports.produce = defineTask(__filename, (queue, limit) => {
  for (let value = 0; value < limit; value++) queue.transferSync(value);
});

exports.consume = defineTask(__filename, (queue, limit) => {
  let sum = 0;
  for (let taken = 0; taken < limit; taken++) sum += queue.takeSync();
  return sum;
});

exports.spinLater = defineTask(__filename, async (steps) => {
  await new Promise((resolve) => setTimeout(resolve, 5));
  return work.spin(steps);
});
