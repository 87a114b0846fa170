import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { type Job, Worker } from 'bullmq';
import { RejectedExecutionError } from 'forkjoin-rx';
import { forkJoinMap } from 'forkjoin-rx/rxjs';
import { Redis } from 'ioredis';
import { from } from 'rxjs';
import { failureOf } from '../support/pools';
import { tasks } from './fixtures/tasks';
import { describeWithRedis, eventually, upTo, useCluster } from './support';

const QUICK = { stallTimeout: 1000 };

describeWithRedis('a Redis that changes hands', () => {
  const cluster = useCluster();
  const { gated } = cluster;

  /** Makes it the replica of a primary that never answers, so that it keeps its data. */
  async function demote(redis) {
    const nobody = await cluster.relay();
    nobody.mute();
    await redis.client.replicaof(nobody.connection.host, nobody.connection.port);
    return () => redis.client.replicaof('NO', 'ONE');
  }

  /** Each has Redis answer with its code, and gives a function that ends that. */
  const SPELLS = {
    READONLY: demote,
    async MASTERDOWN(redis) {
      await redis.client.config('SET', 'replica-serve-stale-data', 'no');
      return demote(redis);
    },
    async NOREPLICAS({ client }) {
      await client.config('SET', 'min-replicas-to-write', 1);
      return () => client.config('SET', 'min-replicas-to-write', 0);
    },
    async BUSY({ client, connection }) {
      const other = cluster.clientOf(new Redis(connection));
      await other.config('SET', 'lua-time-limit', 10);
      const script = failureOf(other.eval('while true do end', 0));
      await eventually(() => client.get('any').catch(() => true));
      return () => Promise.all([client.script('KILL'), script]);
    },
    async LOADING({ client, connection }) {
      const other = cluster.clientOf(new Redis(connection));
      await other.debug('POPULATE', 50_000);
      await other.config('SET', 'key-load-delay', 1000, 'loading-process-events-interval-bytes', 1024);
      const reload = other.debug('RELOAD');
      await eventually(() => client.get('any').catch(() => true));
      return () => Promise.all([client.config('SET', 'key-load-delay', 0), reload]);
    },
  };

  describe('with a passing reply', () => {
    test.each(Object.keys(SPELLS))(
      '%s: new calls wait, and a finished one keeps its result',
      async (code) => {
        const redis = await cluster.ownRedis({ settings: ['enable-debug-command yes'] });
        const [toServer, toApp] = await Promise.all([0, 1].map(() => cluster.relay(redis.connection)));
        await cluster.spawn({ connection: toServer.connection, concurrency: 2 });
        const pool = cluster.executor({ connection: toApp.connection });
        const running = gated(['a'], pool);
        await cluster.reached('a');
        const end = await SPELLS[code](redis);
        const [usesOfLog, refusals] = [toServer.counter(':logs'), toApp.counter(`-${code} `)];
        cluster.open('a');
        const calls = Promise.all(upTo(30).map((n) => pool.invoke(tasks.double, n)));
        await eventually(() => usesOfLog.count >= 5 && refusals.count >= 4);
        await end();
        expect([await running, await calls]).toEqual([['a'], upTo(30).map(tasks.double)]);
        expect(cluster.arrivals('a')).toHaveLength(1);
      },
    );

    test.each(['READONLY', 'BUSY'])('%s from the start: an app and a server wait too', async (code) => {
      const redis = await cluster.ownRedis();
      const relay = await cluster.relay(redis.connection);
      // A client that is ready leaves it to BullMQ to meet the reply.
      const connection = cluster.clientOf(new Redis({ ...relay.connection, maxRetriesPerRequest: null }));
      await connection.ping();
      const end = await SPELLS[code](redis);
      const refusals = relay.counter(`-${code} `);
      const server = cluster.serve({ connection });
      const call = cluster.executor({ connection }).invoke(tasks.double, 1);
      await eventually(() => refusals.count >= 10);
      await end();
      await server;
      expect(await call).toBe(2);
    });

    test('for longer than connectionTimeout, fails what waits, although Redis answers reads', async () => {
      const redis = await cluster.ownRedis();
      const options = { connection: redis.connection, connectionTimeout: 1000 };
      await cluster.spawn(options);
      const pool = cluster.executor(options);
      const running = failureOf(gated(['a'], pool));
      await cluster.reached('a');
      const end = await demote(redis);
      const attempts = [cluster.executor(options).invoke(tasks.echo, 1), cluster.serve(options)];
      for (const error of await Promise.all([running, ...attempts.map(failureOf)])) {
        expect(error).toBeInstanceOf(RejectedExecutionError);
        expect(error.message).toMatch(/READONLY.*connectionTimeout/);
      }
      await end();
      cluster.open('a');
      expect(await pool.invoke(tasks.double, 1)).toBe(2);
    });

    test('that ends a read of events, has the app read on with a new connection, and close the old one', async () => {
      const { connection, client } = await cluster.ownRedis();
      const call = cluster.executor({ connection }).invoke(tasks.double, 1);
      const readers = async () =>
        [...String(await client.client('LIST')).matchAll(/^id=(\d+) .*cmd=xread/gm)].map(([, id]) => id);
      let first: string;
      await eventually(async () => ([first] = await readers()).length > 0);
      await eventually(() => client.client('UNBLOCK', first, 'ERROR'));
      await eventually(async () => {
        const ids = await readers();
        return ids.length === 1 && ids[0] !== first;
      });
      await cluster.serve({ connection });
      expect(await call).toBe(2);
    });

    test('gets a warning of each kind from a server, and no storm of commands', async () => {
      const warn = jest.spyOn(process, 'emitWarning').mockImplementation(() => {});
      const redis = await cluster.ownRedis();
      const relay = await cluster.relay(redis.connection);
      const server = await cluster.serve({ connection: relay.connection, concurrency: 1 });
      const pool = cluster.executor({ connection: redis.connection });
      const running = gated(['a'], pool);
      await cluster.reached('a');
      // It fails what BullMQ does for a job, and leaves what this library does.
      await redis.client.acl('SETUSER', 'default', '-lrem', '-rpoplpush');
      const refusals = relay.counter("can't run this command");
      const started = performance.now();
      cluster.open('a');
      await running;
      await eventually(() => refusals.count >= 15);
      const perSecond = (1000 * refusals.count) / (performance.now() - started);
      await redis.client.acl('SETUSER', 'default', '+@all');
      await server.close();
      const warnings = warn.mock.calls.map(([message]) => message);
      warn.mockRestore();
      expect(warnings.filter((message) => message.includes("can't run this command"))).toHaveLength(1);
      expect(perSecond).toBeLessThan(30);
    });
  });

  describe('in a failover', () => {
    async function startPair() {
      const primary = await cluster.ownRedis({ settings: ['repl-diskless-sync-delay 0'] });
      const { host, port } = primary.connection;
      const replica = await cluster.ownRedis({ settings: [`replicaof ${host} ${port}`] });
      await eventually(async () => (await primary.client.info('replication')).includes('state=online'));
      return { primary, replica };
    }

    /** Streams values through two servers, and has the failover begin in the thick of it. */
    async function streamThrough(connection, failOver: () => Promise<unknown>) {
      await Promise.all([0, 1].map(() => cluster.spawn({ ...QUICK, connection })));
      const pool = cluster.executor({ connection });
      const seen: number[] = [];
      let failover: Promise<unknown> | undefined;
      await from(upTo(20_000))
        .pipe(forkJoinMap(tasks.echo, { pool }))
        .forEach((value) => seen.push(value) === 5000 && (failover = failOver()));
      expect(seen).toEqual(upTo(20_000));
      await failover;
      return pool;
    }

    const isPrimary = async ({ client }) => (await client.role())[0] === 'master';

    test('behind one address, follows it to the new primary, though no connection is cut', async () => {
      const { primary, replica } = await startPair();
      const address = await cluster.relay(primary.connection);
      const pool = await streamThrough(address.connection, async () => {
        await primary.client.failover();
        await eventually(() => isPrimary(replica));
        address.redirect(replica.connection);
      });
      expect(await pool.invoke(tasks.double, 1)).toBe(2);
      expect(await isPrimary(primary)).toBe(false);
    });

    test('by Sentinel, after the primary is killed, loses and repeats no result', async () => {
      const { primary, replica } = await startPair();
      const { host, port } = primary.connection;
      const settings = [
        `sentinel monitor main ${host} ${port} 1`,
        'sentinel down-after-milliseconds main 300',
      ];
      const sentinel = await cluster.ownRedis({ isSentinel: true, settings });
      await eventually(async () =>
        String(await sentinel.client.call('SENTINEL', 'REPLICAS', 'main')).includes('master-link-status,ok'),
      );
      const pool = await streamThrough({ sentinels: [sentinel.connection], name: 'main' }, primary.kill);
      expect(await pool.invoke(tasks.double, 1)).toBe(2);
      expect(await isPrimary(replica)).toBe(true);
    });
  });

  describe('and goes back to a snapshot', () => {
    async function saved({ client, folder }) {
      await client.save();
      return readFileSync(join(folder, 'dump.rdb'));
    }

    async function restart(redis, snapshot: Buffer) {
      await redis.kill();
      await cluster.ownRedis({ port: redis.connection.port, snapshot });
    }

    test('in the thick of a stream, loses and repeats no result', async () => {
      const redis = await cluster.ownRedis();
      const { connection } = redis;
      await cluster.spawn({ ...QUICK, connection, concurrency: 2 });
      const results = gated(
        [...upTo(3000), 'a', ...upTo(3000), 'b', ...upTo(3000)],
        cluster.executor({ connection }),
      );
      await cluster.reached('a');
      const snapshot = await saved(redis);
      cluster.open('a');
      await cluster.reached('b');
      await restart(redis, snapshot);
      cluster.open('b');
      expect(await results).toEqual([...upTo(3000), 'a', ...upTo(3000), 'b', ...upTo(3000)]);
    });

    test.each(['read', 'missed'])(
      "from before a job's first reply, which the app has %s, fails no value",
      async (kind) => {
        const redis = await cluster.ownRedis();
        const relay = await cluster.relay(redis.connection);
        const pool = cluster.executor({ connection: relay.connection });
        let first: Promise<unknown>;
        let hasRestarted = false;
        const answer = (job: Job, index: number) => {
          const outcomes = [[index, true, job.data.values[index][1]]];
          return job.log(JSON.stringify({ version: 1, outcomes, returned: [], elapsed: 0.001 }));
        };
        // A real server gives no say in what shares a job, or in when it replies.
        const process = async (job: Job) => {
          if (job.data.values.length === 1) return answer(job, 0);
          const snapshot = await saved(redis);
          if (kind === 'missed') relay.cut();
          await answer(job, 0);
          if (kind === 'read') await first;
          await restart(redis, snapshot);
          hasRestarted = true;
          await answer(job, 1);
          if (kind === 'missed') relay.mend();
        };
        const connection = { ...redis.connection, retryStrategy: () => 10 };
        const worker = new Worker(cluster.queue, process, { connection }).on('error', () => {});
        try {
          await pool.invoke(tasks.echo, 'quick');
          first = pool.invoke(tasks.echo, 'first');
          expect(await Promise.all([first, pool.invoke(tasks.echo, 'second')])).toEqual(['first', 'second']);
          expect(hasRestarted).toBe(true);
        } finally {
          await pool.close();
          await worker.close();
        }
      },
    );
  });
});
