const { MessageChannel } = require('node:worker_threads');
const { SharedTransferQueue } = require('forkjoin-rx');
const { bareWorker, newPool } = require('../contenders');
const { faster, medians, timing } = require('../measure');
const { sumOfIterable } = require('../streams');
const tasks = require('../workers/tasks');

const counting = (count, run) => timing(count, (count * (count - 1)) / 2, () => run(count));

function postEach(worker, limit) {
  return new Promise((resolve) => {
    let sum = 0;
    worker.on('message', function add(value) {
      sum += value;
      if (value < limit - 1) return;
      worker.off('message', add);
      resolve(sum);
    });
    worker.postMessage(['count', limit]);
  });
}

exports.run = async () => {
  const pool = newPool();
  const [producer, consumer] = [bareWorker(), bareWorker()];
  const time = await medians({
    stream: counting(1_000_000, (limit) => sumOfIterable(pool.stream(tasks.count, [limit]))),
    posted: counting(100_000, (limit) => postEach(producer, limit)),
    rendezvous: counting(50_000, async (limit) => {
      const queue = new SharedTransferQueue({ capacity: 0 });
      return (
        await Promise.all([
          pool.invoke(tasks.consume, queue, limit),
          pool.invoke(tasks.produce, queue, limit),
        ])
      )[0];
    }),
    acknowledged: counting(5000, async (limit) => {
      const { port1, port2 } = new MessageChannel();
      const sum = consumer.ask('consume', { port: port1, limit }, [port1]);
      await producer.ask('produce', { port: port2, limit }, [port2]);
      return sum;
    }),
  });
  return [
    faster(
      'rendezvous of two workers, against postMessage and an acknowledgement',
      time.rendezvous,
      time.acknowledged,
      3,
    ),
    faster('pool.stream, against a postMessage for each value', time.stream, time.posted, 10),
  ];
};
