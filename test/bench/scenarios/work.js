const { forkJoinMap } = require('forkjoin-rx/rxjs');
const { fastestPeer, limit, newPool, operators, peerPools, piped, stepsFor } = require('../contenders');
const { faster, medians } = require('../measure');
const { range } = require('../streams');
const tasks = require('../workers/tasks');

exports.run = async () => {
  const pool = newPool();
  const compare = async (values, others) =>
    medians({
      ours: piped('spin', values, operators.ours('spin', pool)),
      limit: await limit(values),
      plain: piped('spin', values, operators.plain('spin')),
      ...others,
    });
  const [short, long, slow] = [20, 1000, 5000].map(stepsFor);
  const shortValues = range(15_000, (index) => short + (index % 2));
  const fine = await compare(shortValues, await peerPools('spin', shortValues.slice(0, 3000)));
  const coarse = await compare(range(400, (index) => long + (index % 2)));
  const skewed = await compare(range(4096, (index) => (index >= 2000 && index < 2100 ? slow : 10)));
  const values = range(6, () => slow);
  const later = await medians(
    {
      ours: piped('spin', values, forkJoinMap(tasks.spinLater, { pool, concurrency: 6 })),
      plain: piped('spin', values, operators.plain('spin')),
    },
    { rounds: 5 },
  );
  return [
    faster('20 µs of work, against the limit', fine.ours, fine.limit, 0.85),
    faster('20 µs of work, against one thread', fine.ours, fine.plain),
    faster('20 µs of work, against pools', fine.ours, fastestPeer(fine)),
    faster('1 ms of work, against the limit', coarse.ours, coarse.limit, 0.93),
    faster('1 ms of work, against one thread', coarse.ours, coarse.plain, 1.8),
    faster('skew, against the limit', skewed.ours, skewed.limit, 0.9),
    faster('5 ms of work after an await, 6 values at once, against one thread', later.ours, later.plain),
  ];
};
