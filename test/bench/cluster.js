/** The cluster's two figures, on a Redis and server processes of its own. Run it alone with `node`. */
const assert = require('node:assert');
const { Queue, QueueEvents } = require('bullmq');
const { BullMQExecutor } = require('forkjoin-rx/bullmq');
const { forkJoinMap } = require('forkjoin-rx/rxjs');
const { from, lastValueFrom, toArray } = require('rxjs');
const { hasRedis, startRedis, startServer } = require('../bullmq/fixtures/processes');
const { tasks } = require('../bullmq/fixtures/tasks');

const ROUNDS = 5;

const upTo = (count) => Array.from({ length: count }, (_, index) => index);
const median = (numbers) => numbers.toSorted((a, b) => a - b)[numbers.length >> 1];

/** Values a second, of a function that maps `count` numbers as `expected` does. */
async function rateOf({ count, map, expected }) {
  const values = upTo(count);
  const start = performance.now();
  const results = await map(values);
  const seconds = (performance.now() - start) / 1000;
  assert.deepStrictEqual(results, values.map(expected));
  return count / seconds;
}

/** Medians of alternating rounds, after a short one to warm up. */
async function compare(name, target, ...contenders) {
  for (const contender of contenders) await rateOf({ ...contender, count: contender.count / 4 });
  const rates = [[], []];
  for (let round = 0; round < ROUNDS; round++) {
    for (const side of round % 2 === 0 ? [0, 1] : [1, 0]) rates[side].push(await rateOf(contenders[side]));
  }
  const [ours, theirs] = rates.map(median);
  return { name, ours, theirs, unit: 'values/s', ratio: ours / theirs, target };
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
        'cluster, trivial work: batches against one BullMQ job a value',
        10,
        { count: 40_000, map: on(one, tasks.double), expected: tasks.double },
        { count: 2000, map: (values) => oneJobAValue(...plain, values), expected: tasks.double },
      ),
      await compare(
        'cluster, 50 ms tasks: two servers against one',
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

if (require.main === module) run().then(console.table);
