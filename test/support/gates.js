/** Counters in shared memory, by which tests and tasks order their steps without sleeping. */

function newGates(count = 8) {
  return new Int32Array(new SharedArrayBuffer(4 * count));
}

/** Adds one to a gate, and gives its new count. */
function open(gates, index = 0) {
  const count = Atomics.add(gates, index, 1) + 1;
  Atomics.notify(gates, index);
  return count;
}

/** Blocks the thread until the gate's count is at least `count`. The bound turns a hang into a failure. */
function pass(gates, index = 0, count = 1) {
  for (let seen; (seen = Atomics.load(gates, index)) < count;) {
    if (Atomics.wait(gates, index, seen, 50_000) === 'timed-out')
      throw new Error(`Gate ${index} stayed at ${seen}.`);
  }
}

/** As `pass`, without blocking. */
async function passAsync(gates, index = 0, count = 1) {
  const keepAlive = setTimeout(() => {}, 50_000);
  for (let seen; (seen = Atomics.load(gates, index)) < count;)
    await Atomics.waitAsync(gates, index, seen).value;
  clearTimeout(keepAlive);
}

module.exports = { newGates, open, pass, passAsync };
