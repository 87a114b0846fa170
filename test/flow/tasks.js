const { setTimeout: sleep } = require('node:timers/promises');
const { defineCompleter, defineTask, throwIfCancelled } = require('forkjoin-rx');

const task = (fn) => defineTask(__filename, fn);

/** The words of the shared array that a test watches its tasks through. */
const RELEASED = 0;
const STARTED = 1;
const FINISHED = 2;
const YIELDED = 3;
const RUNNING = 4;

function block(words) {
  while (Atomics.wait(words, RELEASED, 0, 5) === 'timed-out') throwIfCancelled();
}

function refuse(value) {
  if (value < 0) throw new RangeError(`negative: ${value}`);
  return value;
}

module.exports = {
  RELEASED,
  STARTED,
  FINISHED,
  YIELDED,
  RUNNING,
  identity: task((value) => value),
  double: task((value) => refuse(value) * 2),
  isEven: task((value) => refuse(value) % 2 === 0),
  add: task((a, b) => refuse(a) + refuse(b)),
  join: task((a, b, separator = '') => a + separator + b),
  addCells: task((a, b) => a.map((cell, index) => cell + b[index])),
  listArguments: task((...args) => args),
  firstCell: task((cells) => cells[0]),
  unsendableAtThree: task((value) => (value === 3 ? { callback() {} } : value)),
  twice: task(function* (value) {
    yield refuse(value);
    yield value;
  }),
  copies: defineCompleter(__filename, { compute: (self, n) => self.complete(Array(n).fill(n)) }),
  yieldFirstCell: task(function* (cells) {
    yield cells[0];
  }),
  /** Yields `value` tagged `|value|` times, then fails if it is negative. */
  repeat: task(async function* (value) {
    for (let index = 0; index < Math.abs(value); index++) yield `${value}:${index}`;
    refuse(value);
  }),
  /** Finishes out of order. */
  jitter: task(async (value) => {
    if (value % 7 === 0) await sleep(1);
    return refuse(value) * 2;
  }),
  /** Value 0 blocks until the test releases it. */
  holdZero: task((value, words) => {
    Atomics.add(words, STARTED, 1);
    try {
      if (value === 0) block(words);
      return refuse(value);
    } finally {
      Atomics.add(words, FINISHED, 1);
    }
  }),
  /** Values from `first` on block until the test releases them. */
  holdFrom: task((value, words, first) => {
    Atomics.add(words, STARTED, 1);
    if (value >= first) block(words);
    return value;
  }),
  /** Gives how many were running when it started. */
  overlap: task(async (_value, words) => {
    const running = Atomics.add(words, RUNNING, 1) + 1;
    while (Atomics.load(words, RELEASED) === 0) await sleep(1);
    Atomics.sub(words, RUNNING, 1);
    return running;
  }),
  holdAdd: task((a, b, words) => {
    Atomics.add(words, STARTED, 1);
    block(words);
    return a + b;
  }),
  /** A size of 0 blocks until the test releases it. */
  allocate: task((bytes, words) => {
    Atomics.add(words, STARTED, 1);
    if (bytes === 0) block(words);
    return new Uint8Array(bytes);
  }),
  count: task(function* (length, words) {
    try {
      for (let index = 0; index < length; index++) {
        Atomics.add(words, YIELDED, 1);
        yield index;
      }
    } finally {
      Atomics.add(words, FINISHED, 1);
    }
  }),
  blocks: task(function* (bytes, words) {
    for (;;) {
      Atomics.add(words, YIELDED, 1);
      yield new Uint8Array(bytes);
    }
  }),
  relay: task(async (input, output) => {
    for await (const value of input) await output.transfer(value);
    output.close();
  }),
  forever: task(function* (value) {
    for (;;) yield value;
  }),
};
