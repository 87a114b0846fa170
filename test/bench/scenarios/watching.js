/* What it costs to watch a pool. */
const { ForkJoinPool } = require('forkjoin-rx');
const { newPool, operators, piped, stepsFor } = require('../contenders');
const { medians, within } = require('../measure');
const { range } = require('../streams');

exports.run = async () => {
  const steps = stepsFor(20);
  const values = range(15_000, (index) => steps + (index % 2));
  const pool = newPool();
  const unwatched = piped('spin', values, operators.ours('spin', pool));
  const time = await medians({
    unwatched,
    timed: piped(
      'spin',
      values,
      operators.ours('spin', new ForkJoinPool({ parallelism: 2, recordTiming: true })),
    ),
    async traced() {
      const trace = pool.startTrace();
      const each = await unwatched();
      await trace.stop();
      return each;
    },
  });
  return [
    within('20 µs of work with recordTiming, against without', time.timed, time.unwatched, 1.1),
    within('20 µs of work while it is traced, against not', time.traced, time.unwatched, 1.1),
  ];
};
