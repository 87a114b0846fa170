/** A shared machine's speed drifts by more than a tenth within minutes. This measures it with work that never changes. */
const RECORD = { id: 1, name: 'a record', tags: ['one', 'two'], price: 9.75 };
const REPEATS = 50;
const TRIES = 5;
const INTERVAL = 50;

function timeFixedWork() {
  const start = performance.now();
  for (let repeat = 0; repeat < REPEATS; repeat++) JSON.parse(JSON.stringify(RECORD));
  return performance.now() - start;
}

/** The median leaves out collections and preemptions, which a growing program would cause more of. */
const medianTime = () => Array.from({ length: TRIES }, timeFixedWork).sort((a, b) => a - b)[TRIES >> 1];

/** Gives a function for the mean speed since its last call, in repeats a millisecond. */
function watchMachineSpeed() {
  let speeds = [];
  const measure = () => speeds.push(REPEATS / medianTime());
  setInterval(measure, INTERVAL).unref();
  return () => {
    measure();
    const mean = speeds.reduce((sum, speed) => sum + speed) / speeds.length;
    speeds = [];
    return mean;
  };
}

module.exports = { watchMachineSpeed };
