const { forkJoinMap, pullFrom } = require('forkjoin-rx/ix');
const { fastestPeer, newPool, operators, peerPools, piped } = require('../contenders');
const { faster, medians, timing } = require('../measure');
const { range, sumOfIterable } = require('../streams');
const tasks = require('../workers/tasks');

exports.run = async () => {
  const values = range(500_000);
  const pool = newPool();
  const iterated = (make) =>
    timing(values.length, values.length * (values.length - 1), () => sumOfIterable(make()));
  const time = await medians({
    ours: piped('double', values, operators.ours('double', pool)),
    batched: piped('double', values, operators.batched('double')),
    poolMap: iterated(() => pool.map(values, tasks.double)),
    ix: iterated(() => pullFrom(values).pipe(forkJoinMap(tasks.double, { pool }))),
    plain: piped('double', values, operators.plain('double')),
    ...(await peerPools('double', range(5000))),
  });
  return [
    faster('x * 2, against pools', time.ours, fastestPeer(time), 100),
    faster('x * 2, against piscina', time.ours, time.piscina, 50),
    faster('x * 2, against batched', time.ours, time.batched, 2),
    faster('x * 2, against one thread', time.ours, time.plain),
    faster('x * 2 by pool.map, against pools', time.poolMap, fastestPeer(time)),
    faster('x * 2 by Ix, from pullFrom, against pools', time.ix, fastestPeer(time)),
  ];
};
