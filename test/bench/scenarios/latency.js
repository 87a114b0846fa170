const assert = require('node:assert');
const { freshProcess, newPiscina, newPool } = require('../contenders');
const { faster, medians, timing } = require('../measure');
const tasks = require('../workers/tasks');

const CALLS = 5000;

function oneAtATime(call) {
  return timing(CALLS, CALLS * (CALLS - 1), async () => {
    let sum = 0;
    for (let value = 0; value < CALLS; value++) sum += await call(value);
    return sum;
  });
}

const coldStart = (library) => () => {
  const { result, elapsed } = freshProcess('cold-start', library);
  assert.strictEqual(result, 42);
  return elapsed;
};

exports.run = async () => {
  const cold = await medians({ ours: coldStart('ours'), piscina: coldStart('piscina') }, { rounds: 15 });
  const pool = newPool();
  const piscina = newPiscina();
  const trip = await medians({
    ours: oneAtATime((value) => pool.invoke(tasks.double, value)),
    piscina: oneAtATime((value) => piscina.run(value, { name: 'double' })),
  });
  return [
    faster('one awaited invoke, against piscina', trip.ours, trip.piscina, 2),
    faster('cold start, against piscina', cold.ours, cold.piscina, 1, 'ms'),
  ];
};
