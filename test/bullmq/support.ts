import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { Queue } from 'bullmq';
import { BullMQExecutor, serveTasks } from 'forkjoin-rx/bullmq';
import { Redis } from 'ioredis';
import { lastValueFrom, type Observable, toArray } from 'rxjs';
import { newPool } from '../support/pools';
import { hasRedis, startRedis, startServer } from './fixtures/processes';
import { tasks } from './fixtures/tasks';

type Address = { host: string; port: number };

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
    spawn: async (options = {}) => kept(await startServer({ ...base(), ...options }), (it) => it.kill()),
    /** BullMQ's own view of the queue. */
    bull: () => kept(new Queue(cluster.queue, { connection: redis.connection }), (it) => it.close()),
    relay: async () => kept(await startRelay(redis.connection), (it) => it.close()),
    ownRedis: async (port?: number) => kept(await startRedis(port), (it) => it.kill()),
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

/** A piece of network in front of Redis, which a test can break. */
async function startRelay(target: Address) {
  const sockets = new Set<Socket>();
  let state: 'up' | 'cut' | 'mute' = 'up';
  const keep = (socket: Socket) => {
    sockets.add(socket);
    return socket.on('error', () => {}).on('close', () => sockets.delete(socket));
  };
  const listener = createServer({ noDelay: true }, (near) => {
    keep(near);
    if (state === 'cut') near.destroy();
    if (state !== 'up') return;
    const far = keep(connect({ ...target, noDelay: true })).on('close', () => near.destroy());
    near.on('close', () => far.destroy());
    near.pipe(far).pipe(near);
  }).listen(0, target.host);
  await once(listener, 'listening');
  const become = (next: typeof state) => {
    state = next;
    for (const socket of sockets) {
      if (next === 'mute') socket.unpipe();
      else socket.destroy();
    }
  };
  return {
    connection: { host: target.host, port: (listener.address() as AddressInfo).port },
    cut: () => become('cut'),
    mute: () => become('mute'),
    mend: () => become('up'),
    close: () => (become('cut'), once(listener.close(), 'close')),
  };
}
