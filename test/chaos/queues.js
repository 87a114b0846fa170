const assert = require('node:assert/strict');
const timers = require('node:timers/promises');
const { SharedTransferQueue } = require('forkjoin-rx');
const { Excuses } = require('./excuses');
const { hasRun, mark, newIds } = require('./tally');
const { consume, produce } = require('./tasks');

/** Workers send ids through a shared queue to other workers and to this thread, which is there to the end. */
async function handOver(round, random) {
  const excuses = new Excuses(round);
  const queue = new SharedTransferQueue({ capacity: random.pick(0, 1, 4, Infinity), maxBytes: 4096 });
  const submit = (tasks, ...args) => {
    const signal = random.oneIn(8) ? excuses.abortAfter(random.below(10)) : undefined;
    const job = round.submit(tasks[random.pick('sync', 'async')], [queue, ...args], { signal });
    return round.settle(job, excuses, () => {}, 'a shared queue');
  };
  const batches = Array.from({ length: 1 + random.below(3) }, () => ({
    ids: Array.from({ length: 1 + random.below(30) }, () => newIds()),
    sent: new Int32Array(new SharedArrayBuffer(4)),
  }));
  const consumers = Array.from({ length: random.below(3) }, () => submit(consume, 1 + random.below(20)));
  const producers = batches.map(({ ids, sent }) =>
    submit(produce, ids, sent, random.pick('put', 'transfer')),
  );
  const close = () => ((excuses.hasClosedQueue = true), queue.close());
  const consumeHere = async () => {
    for await (const id of queue) await timers.setImmediate(mark(id));
  };
  await Promise.all([...consumers, Promise.all(producers).then(close), consumeHere()]);
  // A job that was called off has been answered, but its worker may not have marked its last value yet.
  round.checkAtRest(() => {
    const handedOver = batches.flatMap(({ ids, sent }) => ids.slice(0, sent[0]));
    const lost = handedOver.filter((id) => hasRun(id) === false);
    assert.ok(lost.length <= Math.min(excuses.deaths, consumers.length), `A shared queue lost ${lost}.`);
    assert.equal(queue.size + queue.waitingConsumerCount, 0, 'Something is left in a shared queue.');
    round.count('handed over', handedOver.length);
  });
}

module.exports = { handOver };
