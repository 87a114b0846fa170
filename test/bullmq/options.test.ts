import { join } from 'node:path';
import { ForkJoinPool } from 'forkjoin-rx';
import { BullMQExecutor, serveTasks } from 'forkjoin-rx/bullmq';
import { Redis } from 'ioredis';
import { readConnection } from '../../src/bullmq/options/connection';
import { tasks } from './fixtures/tasks';
import { describeWithRedis, useCluster } from './support';

// Nothing here connects: an executor waits for its first use, and a server checks its options first.
const good = { queue: 'work', connection: { path: join(__dirname, 'no-such-socket') }, tasks };

test.each([
  undefined,
  {},
  'a string',
  { host: 'a' },
  { port: 1 },
  { url: 'redis://' },
  { url: 'redis://a' },
  { db: 1 },
])('no address is assumed for the connection %j', (connection) => {
  expect(() => new BullMQExecutor({ ...good, connection })).toThrow(/connection must say where Redis is/);
});

test.each([
  [{ queue: '' }, /queue must be/],
  [{ queue: 'a:b' }, /queue must be a name without a colon/],
  [{ tasks: [tasks.echo] }, /tasks must be an object/],
  [{ tasks: {} }, /at least one task/],
  [{ tasks: { plain: () => 1 } }, /tasks.plain must be a task from defineTask/],
  [{ connectionTimeout: 0 }, /connectionTimeout must be/],
  [{ keyPrefix: 'a' }, /no option "keyPrefix"/],
  [{ prefix: '' }, /prefix must be/],
  [{ prefix: 'my app' }, /prefix must be/],
  [{ connection: { ...good.connection, keyPrefix: 'a:' } }, /keyPrefix.*Use the prefix option/],
])('both ends refuse %j', async (change, message) => {
  expect(() => new BullMQExecutor({ ...good, ...change })).toThrow(message);
  await expect(serveTasks({ ...good, ...change })).rejects.toThrow(message);
});

test('a server refuses its own bad options', async () => {
  const pool = new ForkJoinPool();
  await pool.close();
  await expect(serveTasks({ ...good, pool })).rejects.toThrow(/not shut down/);
  await expect(serveTasks({ ...good, pool: new BullMQExecutor(good) })).rejects.toThrow(
    /must be a ForkJoinPool/,
  );
  await expect(serveTasks({ ...good, concurrency: 0 })).rejects.toThrow(/concurrency must be/);
  await expect(serveTasks({ ...good, stallTimeout: NaN })).rejects.toThrow(/stallTimeout must be/);
});

test('a connection is tried again at least once a second, unless its own options say otherwise', () => {
  const own = { ...good.connection, retryStrategy: () => 5000, reconnectOnError: null };
  expect(readConnection(own, 'bull:work')).toEqual(own);
  const { retryStrategy } = readConnection(good.connection, 'bull:work');
  expect([1, 20, 1e6].map(retryStrategy)).toEqual([50, 1000, 1000]);
});

test('an executor that was never used closes', async () => {
  await expect(new BullMQExecutor(good)[Symbol.asyncDispose]()).resolves.toBeUndefined();
});

describeWithRedis('a connection', () => {
  const cluster = useCluster();

  test('may be a URL', async () => {
    const connection = { url: `redis://${cluster.connection.host}:${cluster.connection.port}` };
    await cluster.serve({ connection });
    expect(await cluster.executor({ connection }).invoke(tasks.double, 1)).toBe(2);
  });

  test('may be a client, which is left open', async () => {
    const connection = new Redis({ ...cluster.connection, maxRetriesPerRequest: null });
    const ends = [await cluster.serve({ connection }), cluster.executor({ connection })] as const;
    expect(await ends[1].invoke(tasks.double, 1)).toBe(2);
    await Promise.all(ends.map((end) => end.close()));
    expect(await connection.quit()).toBe('OK');
  });

  test('may not be a client that gives up on commands', () => {
    expect(() => cluster.executor({ connection: cluster.client })).toThrow(/maxRetriesPerRequest: null/);
  });
});
