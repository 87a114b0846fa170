/** Every piece of work has an id, and marks it here as it starts. Workers inherit the memory, so no argument carries it. */
const { getEnvironmentData, setEnvironmentData } = require('node:worker_threads');

const SLOTS = 1 << 20;
/** Holds an id that was marked twice. */
const REPEATED = SLOTS;

const marks = getEnvironmentData('tally') ?? new Int32Array(new SharedArrayBuffer(4 * (SLOTS + 1))).fill(0);
setEnvironmentData('tally', marks);

let nextId = 1;

/** The first of `count` new ids. For the main thread only. */
function newIds(count = 1) {
  return (nextId += count) - count;
}

const lapOf = (id) => 1 + Math.floor(id / SLOTS);

function mark(id) {
  if (Atomics.exchange(marks, id % SLOTS, lapOf(id)) === lapOf(id)) Atomics.store(marks, REPEATED, id);
}

/** `undefined` if later ids have come round to its slot. */
function hasRun(id) {
  return nextId - id > SLOTS ? undefined : Atomics.load(marks, id % SLOTS) === lapOf(id);
}

function repeatedId() {
  return Atomics.load(marks, REPEATED) || undefined;
}

module.exports = { newIds, mark, hasRun, repeatedId };
