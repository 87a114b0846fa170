import { randomUUID } from 'node:crypto';
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { type Job, Queue, Worker } from 'bullmq';
import { BullMQExecutor, serveTasks } from 'forkjoin-rx/bullmq';
import { forkJoinMap } from 'forkjoin-rx/rxjs';
import { Redis } from 'ioredis';
import { from, lastValueFrom, type Observable, toArray } from 'rxjs';
import { newPool } from '../support/pools';
import { runNode } from '../support/programs';
import { hasRedis, startRedis, startServer } from './fixtures/processes';
import { startRelay } from './fixtures/relay';
import { tasks } from './fixtures/tasks';

type Address = { host: string; port: number };

/** The package that the processes of this suite load as `bullmq`. */
export const peer = { bullmq: 'bullmq' };

/** redis-server.test.ts says when these are left out, and fails if they must not be. */
export const describeWithRedis = hasRedis ? describe : describe.skip;

export const collect = <T>(stream: Observable<T>) => lastValueFrom(stream.pipe(toArray()));
export const upTo = (count: number) => Array.from({ length: count }, (_, index) => index);

/** Waits for a state of another process. The test's timeout bounds it. */
export async function eventually(condition: () => unknown) {
  while (!(await condition())) await setTimeout(5);
}

/** One Redis for the enclosing `describe`, and for each test a queue of its own and an end to all it starts. */
export function useCluster() {
  let redis: { connection: Address; kill(): Promise<unknown> };
  let client: Redis;
  const cleanUps: (() => unknown)[] = [];
  const kept = <T>(thing: T, cleanUp: (thing: T) => unknown) => (cleanUps.push(() => cleanUp(thing)), thing);
  const base = () => ({ queue: cluster.queue, connection: redis.connection });

  const cluster = {
    queue: '',
    folder: '',
    get connection() {
      return redis.connection;
    },
    get client() {
      return client;
    },
    executor: (options = {}) =>
      kept(new BullMQExecutor({ ...base(), tasks, ...options }), (it) => it.close()),
    /** A server in this process. */
    serve: async (options = {}) =>
      kept(await serveTasks({ ...base(), tasks, pool: newPool(), ...options }), (it) => it.close()),
    /** A server process. */
    spawn: async (options = {}) =>
      kept(await startServer({ ...base(), ...peer, ...options }), (it) => it.kill()),
    /** An app process, which makes one call and closes. */
    runApp: (options = {}) =>
      runNode([join(__dirname, 'fixtures/app.js'), JSON.stringify({ ...base(), ...peer, ...options })]),
    /** BullMQ's own view of the queue. */
    bull: () => kept(new Queue(cluster.queue, { connection: redis.connection }), (it) => it.close()),
    /** A worker of BullMQ's that takes a job only when it is asked to. */
    taker: (options = {}) =>
      kept(new Worker(cluster.queue, null, { connection: redis.connection, ...options }), (it) => it.close()),
    /** Adds a job with this text as its data, serves it, and gives how it ended. */
    async served(data: string, log: string[] = []) {
      const bull = cluster.bull();
      const { id } = await bull.add('any', {});
      await client.hset(bull.toKey(id!), 'data', data);
      for (const line of log) await bull.addJobLog(id!, line);
      await cluster.serve();
      await eventually(async () => !['waiting', 'active'].includes(await bull.getJobState(id!)));
      return {
        state: await bull.getJobState(id!),
        failedReason: await client.hget(bull.toKey(id!), 'failedReason'),
        replies: (await bull.getJobLogs(id!)).logs.map((line) => JSON.parse(line)),
      };
    },
    /** Runs `use` while a server of the test's own making takes the jobs. */
    async withServer(process: (job: Job) => Promise<unknown>, use: () => Promise<void>) {
      const worker = new Worker(cluster.queue, process, { connection: redis.connection });
      await use().finally(() => worker.close());
    },
    relay: async (target = redis.connection) => kept(await startRelay(target), (it) => it.close()),
    async ownRedis(options = {}) {
      const own = kept(await startRedis(options), (it) => it.kill());
      return { ...own, client: cluster.clientOf(new Redis(own.connection)) };
    },
    /** Keeps a client quiet through outages, and ends it after the test. */
    clientOf: (made) =>
      kept(
        made.on('error', () => {}),
        (it) => it.disconnect(),
      ),
    /** Each value waits at the gate of that name, or passes if it is a number. */
    gated: (values: unknown[], pool, options = {}) =>
      collect(from(values).pipe(forkJoinMap(tasks.gated, { pool, args: [cluster.folder], ...options }))),
    /** The keys of single jobs, which have UUIDs. */
    jobKeys: () => client.keys(`bull:${cluster.queue}:*-*-*-*-*`),
    jobCount: async () => Number(await client.get(`bull:${cluster.queue}:id`)),
    open: (gate: string) => writeFileSync(join(cluster.folder, `${gate}.open`), ''),
    wasCancelled: (gate: string) => existsSync(join(cluster.folder, `${gate}.cancelled`)),
    /** The process of each run that has reached the gate. */
    arrivals(gate: string) {
      const path = join(cluster.folder, `${gate}.started`);
      return existsSync(path) ? readFileSync(path, 'utf8').split('\n').slice(0, -1).map(Number) : [];
    },
    reached: (gate: string, count = 1) => eventually(() => cluster.arrivals(gate).length >= count),
  };

  beforeAll(async () => {
    redis = await startRedis();
    client = new Redis(redis.connection);
  });
  beforeEach(() => {
    cluster.queue = randomUUID();
    cluster.folder = kept(mkdtempSync(join(tmpdir(), 'gates-')), (path) => rmSync(path, { recursive: true }));
  });
  afterEach(async () => {
    for (const cleanUp of cleanUps.splice(0).reverse()) await cleanUp();
  });
  afterAll(async () => {
    await client.quit();
    await redis.kill();
  });
  return cluster;
}
