const { fastestPeer, operators, peerPools, piped } = require('../contenders');
const { faster, medians } = require('../measure');
const { range } = require('../streams');

const order = (id) => ({
  id,
  customer: `customer ${id % 997}`,
  price: (id % 400) / 4,
  quantity: id % 7,
  urgent: id % 3 === 0,
});
const weigh = ({ id, total, label }) => id + total + label.length;

exports.run = async () => {
  const values = range(150_000, order);
  const time = await medians({
    ours: piped('summarise', values, operators.ours('summarise'), weigh),
    batched: piped('summarise', values, operators.batched('summarise'), weigh),
    ...(await peerPools('summarise', values.slice(0, 5000), weigh)),
  });
  return [
    faster('records, against pools', time.ours, fastestPeer(time), 15),
    faster('records, against batched', time.ours, time.batched, 1.3),
  ];
};
