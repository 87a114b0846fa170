const assert = require('node:assert');
const { freshProcess, newPiscina, newPool } = require('../contenders');
const { faster, medians, timing } = require('../measure');
const tasks = require('../workers/tasks');

function oneAtATime(call, count = 5000) {
  return timing(count, count * (count - 1), async () => {
    let sum = 0;
    for (let value = 0; value < count; value++) sum += await call(value);
    return sum;
  });
}

const startOf = (library, workers, key) => () => {
  const found = freshProcess('cold-start', library, workers, key);
  assert.strictEqual(found.result, 42);
  return found[key];
};

async function compareStarts(name, workers, key, unit, rounds) {
  const measures = { ours: startOf('ours', workers, key), piscina: startOf('piscina', workers, key) };
  const { ours, piscina } = await medians(measures, { rounds, warmUp: 1 });
  return faster(`${name}, against piscina`, ours, piscina, 1, unit);
}

exports.run = async () => {
  const starts = [
    await compareStarts('the first result of 2 workers', 2, 'elapsed', 'ms', 15),
    await compareStarts('the first result of 16 workers', 16, 'elapsed', 'ms', 7),
    await compareStarts('the memory of an idle worker', 16, 'megabytes', 'MB', 3),
  ];
  const pool = newPool();
  const piscina = newPiscina();
  const trip = await medians({
    ours: oneAtATime((value) => pool.invoke(tasks.double, value)),
    piscina: oneAtATime((value) => piscina.run(value, { name: 'double' })),
    forked: oneAtATime(async (value) => (await pool.invoke(tasks.fib, 14)) - 377 + 2 * value, 300),
  });
  return [
    faster('one awaited invoke, against piscina', trip.ours, trip.piscina, 2),
    faster("one awaited fib(14), against piscina's x * 2", trip.forked, trip.piscina),
    ...starts,
  ];
};
