const { defineTask, throwIfCancelled } = require('forkjoin-rx');

const task = (fn) => defineTask(__filename, fn);

/** Every payload has a size that the client can work out too. */
const sizeOf = (payload) => (typeof payload === 'number' ? payload : (payload.body ?? payload).length);

const total = task((numbers, from, to) => {
  if (to - from <= 4096) return numbers.subarray(from, to).reduce((sum, number) => sum + number, 0);
  const middle = (from + to) >> 1;
  const left = total.fork(numbers, from, middle);
  return total(numbers, middle, to) + left.join();
});

module.exports = {
  sizeOf,
  total,
  echo: task((payload) => payload),
  measure: task(async (payload, extra) => {
    await new Promise(setImmediate);
    throwIfCancelled();
    return sizeOf(payload) + extra.amount;
  }),
  lines: task(function* (count) {
    for (let line = 0; line < count; line++) yield `line ${line}`.padEnd(200);
  }),
  fill: task(async (queue, count) => {
    for (let sent = 0; sent < count; sent++) await queue.put('element'.padEnd(1000));
  }),
};
