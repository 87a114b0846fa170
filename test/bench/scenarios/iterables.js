const { forkJoinMap, pullFrom } = require('forkjoin-rx/ix');
const { fastestPeer, newPool, peerPools } = require('../contenders');
const { faster, medians, timing } = require('../measure');
const { range, sumOfIterable } = require('../streams');
const { double } = require('../workers/tasks');

exports.run = async () => {
  const values = range(500_000);
  const pool = newPool();
  const iterated = (make) =>
    timing(values.length, values.length * (values.length - 1), () => sumOfIterable(make()));
  const time = await medians({
    poolMap: iterated(() => pool.map(values, double)),
    ix: iterated(() => pullFrom(values).pipe(forkJoinMap(double, { pool }))),
    ...(await peerPools('double', range(5000))),
  });
  return [
    faster('x * 2 by pool.map, against pools', time.poolMap, fastestPeer(time)),
    faster('x * 2 by Ix from pullFrom, against pools', time.ix, fastestPeer(time)),
  ];
};
