const { Queue, QueueEvents } = require('bullmq');
const { BullMQExecutor } = require('forkjoin-rx/bullmq');
const { forkJoinMap } = require('forkjoin-rx/rxjs');
const { from, lastValueFrom, toArray } = require('rxjs');
const { hasRedis, startRedis, startServer } = require('../../bullmq/fixtures/processes');
const { tasks } = require('../../bullmq/fixtures/tasks');
const { faster, medians, timing } = require('../measure');
const { range } = require('../streams');

function mapping({ count, map, expected }) {
  const values = range(count);
  return timing(count, values.map(expected), () => map(values));
}

async function compare(name, target, ours, theirs) {
  const time = await medians({ ours: mapping(ours), theirs: mapping(theirs) }, { rounds: 5, warmUp: 1 });
  return faster(name, time.ours, time.theirs, target);
}

/** BullMQ at its best: jobs added in bulk, and results taken from the events. */
function oneJobAValue(queue, events, values) {
  return new Promise((resolve, reject) => {
    const results = [];
    let left = values.length;
    events.removeAllListeners('completed').on('completed', ({ returnvalue: [value, result] }) => {
      results[value] = result;
      if (--left === 0) resolve(results);
    });
    queue
      .addBulk(values.map((data) => ({ name: 'double', data: [data], opts: { removeOnComplete: true } })))
      .catch(reject);
  });
}

async function run() {
  if (!hasRedis) return [];
  const redis = await startRedis();
  const { connection } = redis;
  const plain = [
    new Queue('plain', { connection }),
    new QueueEvents('plain', { connection, lastEventId: '0' }),
  ];
  const [one, two] = ['one', 'two'].map((queue) => new BullMQExecutor({ queue, connection, tasks }));
  const servers = await Promise.all([
    ...['one', 'two', 'two'].map((queue) => startServer({ queue, connection, parallelism: 1 })),
    startServer({ queue: 'plain', connection }, 'plain-worker.js'),
  ]);
  const on = (pool, task, args) => (values) =>
    lastValueFrom(from(values).pipe(forkJoinMap(task, { pool, args }), toArray()));
  try {
    return [
      await compare(
        'x * 2, against one BullMQ job for each value',
        10,
        { count: 40_000, map: on(one, tasks.double), expected: tasks.double },
        { count: 2000, map: (values) => oneJobAValue(...plain, values), expected: tasks.double },
      ),
      await compare(
        '50 ms of work on two servers, against one',
        1.7,
        { count: 32, map: on(two, tasks.spin, [50]), expected: (value) => value },
        { count: 16, map: on(one, tasks.spin, [50]), expected: (value) => value },
      ),
    ];
  } finally {
    await Promise.all([one, two, ...plain].map((client) => client.close()));
    await Promise.all(servers.map((server) => server.kill()));
    await redis.kill();
  }
}

module.exports = { run };
