const assert = require('node:assert');
const { existsSync, readFileSync } = require('node:fs');

const ROUNDS = Number(process.env.BENCH_ROUNDS ?? 7);
const WARM_UP_ROUNDS = 2;

function median(values) {
  const sorted = [...values].sort((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** The median of each measure, over rounds in which they take turns. */
async function medians(measures, { rounds = ROUNDS, warmUp = WARM_UP_ROUNDS } = {}) {
  const samples = Object.fromEntries(Object.keys(measures).map((name) => [name, []]));
  for (let round = -warmUp; round < rounds; round++) {
    for (const [name, measure] of Object.entries(measures)) {
      const sample = await measure();
      if (round >= 0) samples[name].push(sample);
    }
  }
  return Object.fromEntries(Object.entries(samples).map(([name, values]) => [name, median(values)]));
}

/** A measure: the microseconds that `run` takes for each of `count` values. It must give `expected`. */
function timing(count, expected, run) {
  return async () => {
    const start = performance.now();
    const result = await run();
    const elapsed = performance.now() - start;
    assert.deepStrictEqual(result, expected);
    return (1000 * elapsed) / count;
  };
}

/** A row of the report in which less is better, and the ratio is how many times less we take. */
function faster(name, ours, theirs, target, unit = 'µs') {
  return { name, ours, theirs, unit, ratio: theirs / ours, target };
}

/** The same, where the aim is to take no more than `ceiling` times as much. */
function within(name, ours, theirs, ceiling, unit = 'µs') {
  return faster(name, ours, theirs, 1 / ceiling, unit);
}

/** The microseconds for which this thread has run. Where the system doesn't say, time that it waited for a core counts. */
function threadTime() {
  const path = '/proc/thread-self/schedstat';
  if (existsSync(path)) return parseInt(readFileSync(path, 'utf8')) / 1000;
  return 1000 * performance.eventLoopUtilization().active;
}

module.exports = { faster, median, medians, threadTime, timing, within };
