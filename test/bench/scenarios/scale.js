const { freshProcess, newPool, operators, piped, stepsFor } = require('../contenders');
const { faster, median, medians, within } = require('../measure');
const { range } = require('../streams');

async function crowded(label, name, values) {
  const time = await medians({
    eight: piped(name, values, operators.ours(name, newPool(8))),
    two: piped(name, values, operators.ours(name)),
  });
  return faster(`${label} on 8 workers, against 2`, time.eight, time.two, 0.8);
}

exports.run = async () => {
  const rounds = range(3, () => [2e6, 2e7].map((count) => freshProcess('long-stream', count)));
  const [short, long] = [0, 1].map((size) => (key) => median(rounds.map((round) => round[size][key])));
  const steps = stepsFor(20);
  return [
    within('20 million values, against 2 million: time for each', long('time'), short('time'), 1.25),
    within(
      '20 million values, against 2 million: peak memory',
      long('megabytes'),
      short('megabytes'),
      1.25,
      'MB',
    ),
    within('event-loop delay at the 99th percentile, against 10 ms', long('delay'), 10, 1, 'ms'),
    await crowded('x * 2', 'double', range(500_000)),
    await crowded(
      '20 µs of work',
      'spin',
      range(15_000, () => steps),
    ),
  ];
};
