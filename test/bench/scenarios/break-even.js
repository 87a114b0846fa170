const { newPool, operators, piped, stepsFor } = require('../contenders');
const { faster, medians } = require('../measure');
const { range } = require('../streams');

exports.run = async () => {
  const pool = newPool();
  const rows = [];
  for (const microseconds of [0.1, 0.25, 0.5, 1, 4]) {
    const steps = stepsFor(microseconds);
    const values = range(Math.round(60_000 / (microseconds + 0.2)), (index) => steps + (index % 2));
    const time = await medians({
      ours: piped('spin', values, operators.ours('spin', pool)),
      plain: piped('spin', values, operators.plain('spin')),
    });
    rows.push(faster(`${microseconds} µs of work, against one thread`, time.ours, time.plain));
  }
  return rows;
};
