const { fastestPeer, operators, peerPools, piped } = require('../contenders');
const { faster, medians } = require('../measure');
const { range } = require('../streams');

exports.run = async () => {
  const values = range(500_000);
  const time = await medians({
    ours: piped('double', values, operators.ours('double')),
    batched: piped('double', values, operators.batched('double')),
    plain: piped('double', values, operators.plain('double')),
    ...(await peerPools('double', range(5000))),
  });
  return [
    faster('x * 2, against pools', time.ours, fastestPeer(time), 100),
    faster('x * 2, against piscina', time.ours, time.piscina, 50),
    faster('x * 2, against batched', time.ours, time.batched, 2),
    faster('x * 2, against one thread', time.ours, time.plain),
  ];
};
