const { defineTask, taskSignal } = require('forkjoin-rx');

const task = (fn) => defineTask(__filename, fn);

exports.echo = task((value) => value);
exports.add = task((value, amount) => value + amount);

/** Awaits until it is cancelled. */
const linger = task(async () => {
  const signal = taskSignal();
  if (!signal.aborted) await new Promise((resolve) => signal.addEventListener('abort', resolve));
});
exports.linger = linger;

/** Gives the milliseconds that it takes to cancel, one by one, forks that have started. */
exports.cancelForks = task(async (count) => {
  // An instance of a class keeps a fork on this worker.
  const forks = Array.from({ length: count }, () => linger.fork(new (class Local {})()));
  const joins = forks.map((fork) => fork.quietlyJoin());
  const start = performance.now();
  for (const fork of forks) fork.cancel();
  await Promise.all(joins);
  return performance.now() - start;
});

const fill = task((bytes, from, to) => {
  bytes.fill(1, from, to);
  return to - from;
});

exports.forkOverBuffers = task((count, size) => {
  let filled = 0;
  for (let made = 0; made < count; made++) {
    const bytes = new Uint8Array(new SharedArrayBuffer(size));
    const quarters = [0, 1, 2, 3].map((index) => [bytes, (index * size) / 4, ((index + 1) * size) / 4]);
    for (const length of fill.invokeAll(quarters)) filled += length;
  }
  return filled;
});

exports.makeBuffer = task((size) => new Uint8Array(new SharedArrayBuffer(size)).fill(1));

exports.naturals = task(function* () {
  for (let n = 0; ; n++) yield n;
});
