import { join } from 'node:path';
import { RejectedExecutionError, WorkerCrashError } from 'forkjoin-rx';
import { forkJoinMap } from 'forkjoin-rx/rxjs';
import { from, of } from 'rxjs';
import { failureOf, newPool } from '../support/pools';
import { tasks } from './fixtures/tasks';
import { collect, describeWithRedis, eventually, upTo, useCluster } from './support';

const QUICK = { stallTimeout: 1000 };

describeWithRedis('a cluster in trouble', () => {
  const cluster = useCluster();
  const { gated } = cluster;
  const noJobIsLeft = () => eventually(async () => (await cluster.jobKeys()).length === 0);

  describe('a server that goes', () => {
    test('killed mid-stream, costs no value and repeats no result', async () => {
      const servers = await Promise.all([cluster.spawn(QUICK), cluster.spawn(QUICK)]);
      const values = [...upTo(2000), 'middle', ...upTo(2000)];
      const results = gated(values, cluster.executor());
      await cluster.reached('middle');
      await servers.find(({ pid }) => pid === cluster.arrivals('middle')[0])!.kill();
      await cluster.reached('middle', 2);
      cluster.open('middle');
      expect(await results).toEqual(values);
      await noJobIsLeft();
    });

    test('killed three times under one value, still costs no value', async () => {
      const results = gated(['unlucky'], cluster.executor());
      for (const count of [1, 2, 3]) {
        const server = await cluster.spawn(QUICK);
        await cluster.reached('unlucky', count);
        await server.kill();
      }
      cluster.open('unlucky');
      await cluster.spawn(QUICK);
      expect(await results).toEqual(['unlucky']);
    });

    test('killed by a value again and again, fails that value alone', async () => {
      const values = [...upTo(300), -1, ...upTo(300)];
      const options = { pool: cluster.executor(), settled: true };
      const results = collect(from(values).pipe(forkJoinMap(tasks.killIfNegative, options)));
      let deaths = 0;
      while (
        !Array.isArray(
          await Promise.race([results, (await cluster.spawn({ ...QUICK, parallelism: 2 })).exited]),
        )
      )
        deaths++;
      expect(deaths).toBe(4);
      expect(await results).toEqual(
        values.map((value) =>
          value < 0
            ? { status: 'rejected', reason: expect.any(WorkerCrashError) }
            : { status: 'fulfilled', value },
        ),
      );
      await noJobIsLeft();
    });

    test('killed with a cancelled job, leaves it to be dropped and not run', async () => {
      const server = await cluster.spawn(QUICK);
      const controller = new AbortController();
      const pool = cluster.executor();
      const failure = failureOf(gated(['once'], pool, { signal: controller.signal }));
      await cluster.reached('once');
      await server.kill();
      controller.abort();
      await Promise.all([failure, pool.close()]);
      await cluster.spawn(QUICK);
      await noJobIsLeft();
      expect(cluster.arrivals('once')).toHaveLength(1);
    });

    test('closed, finishes its job, takes no other and exits', async () => {
      const server = await cluster.spawn();
      const results = gated(['first', 'second'], cluster.executor());
      await cluster.reached('first');
      await server.close();
      cluster.open('first');
      expect(await server.exited).toBe(0);
      expect(cluster.arrivals('second')).toEqual([]);
      cluster.open('second');
      await cluster.serve();
      expect(await results).toEqual(['first', 'second']);
      expect(cluster.arrivals('first')).toHaveLength(1);
    });

    test('with its pool stopped, leaves its values to another', async () => {
      const pool = newPool();
      await cluster.serve({ pool });
      const executor = cluster.executor();
      const results = Promise.all([
        gated(['a'], executor),
        executor.invoke(tasks.gated, 'a', cluster.folder),
      ]);
      await cluster.reached('a', 2);
      pool.shutdownNow();
      await cluster.serve();
      await cluster.reached('a', 4);
      cluster.open('a');
      expect(await results).toEqual([['a'], 'a']);
    });

    test('as the last one, does not keep the executor from closing', async () => {
      const pool = cluster.executor({ connectionTimeout: 1000 });
      const failure = failureOf(pool.invoke(tasks.echo, 1));
      await pool.close();
      expect((await failure).message).toMatch(/had no server/);
      expect(await cluster.jobKeys()).toEqual([]);
    });
  });

  describe('a connection that drops', () => {
    test("the app's, misses no result even if the events are trimmed meanwhile", async () => {
      const relay = await cluster.relay();
      await cluster.serve();
      const results = gated(['a', 'a', 1, 2], cluster.executor({ connection: relay.connection }));
      await cluster.reached('a', 2);
      await eventually(async () => (await cluster.jobCount()) === 4);
      relay.cut();
      cluster.open('a');
      await eventually(async () => (await cluster.client.zcard(`bull:${cluster.queue}:completed`)) === 4);
      await cluster.client.xtrim(`bull:${cluster.queue}:events`, 'MAXLEN', 0);
      relay.mend();
      expect(await results).toEqual(['a', 'a', 1, 2]);
      expect(cluster.arrivals('a')).toHaveLength(2);
    });

    test("everyone's, in the thick of a stream, misses and repeats no result", async () => {
      const relay = await cluster.relay();
      const connection = { ...relay.connection, retryStrategy: () => 10 };
      await cluster.spawn({ ...QUICK, connection: relay.connection });
      const seen: number[] = [];
      await from(upTo(20_000))
        .pipe(forkJoinMap(tasks.echo, { pool: cluster.executor({ connection }), ordered: false }))
        .forEach((value) => seen.push(value) % 6000 === 0 && relay.mend());
      expect(seen.sort((a, b) => a - b)).toEqual(upTo(20_000));
    });

    test('as Redis restarts empty, costs no value', async () => {
      const redis = await cluster.ownRedis();
      const { connection } = redis;
      await cluster.spawn({ connection });
      const pool = cluster.executor({ connection });
      const results = gated(['a', 1, 2], pool);
      await cluster.reached('a');
      await redis.kill();
      await cluster.ownRedis({ port: connection.port });
      cluster.open('a');
      expect(await results).toEqual(['a', 1, 2]);
      await pool.close();
    });
  });

  describe('a Redis out of reach', () => {
    test.each(['cut', 'mute'] as const)(
      '%s from the start, is an error for the app and the server',
      async (fault) => {
        const relay = await cluster.relay();
        relay[fault]();
        const options = { connection: relay.connection, connectionTimeout: 200 };
        const pool = cluster.executor(options);
        const attempts = [
          pool.invoke(tasks.echo, 1),
          collect(of(1).pipe(forkJoinMap(tasks.echo, { pool, settled: true }))),
          cluster.serve(options),
        ];
        for (const error of await Promise.all(attempts.map(failureOf))) {
          expect(error).toBeInstanceOf(RejectedExecutionError);
          expect(error.message).toMatch(/Redis could not be reached/);
        }
      },
    );

    test.each(['cut', 'mute'] as const)(
      '%s mid-stream, is an error, and its return is noticed',
      async (fault) => {
        const relay = await cluster.relay();
        await cluster.serve();
        const pool = cluster.executor({ connection: relay.connection, connectionTimeout: 1000 });
        const failure = failureOf(gated(['a'], pool));
        await cluster.reached('a');
        relay[fault]();
        expect((await failure).message).toMatch(/Redis could not be reached/);
        relay.mend();
        expect(await pool.invoke(tasks.double, 1)).toBe(2);
        await eventually(() => cluster.wasCancelled('a'));
        await noJobIsLeft();
      },
    );

    test('for a client that does not try again, is an error for the server at once', async () => {
      const connection = { path: join(cluster.folder, 'nothing'), retryStrategy: () => null };
      await expect(cluster.serve({ connection, connectionTimeout: 600_000 })).rejects.toThrow(
        RejectedExecutionError,
      );
    });

    test('keeps no server from closing and exiting', async () => {
      const redis = await cluster.ownRedis();
      const options = { connection: redis.connection, connectionTimeout: 1000 };
      const servers = await Promise.all([cluster.spawn(options), cluster.spawn(options)]);
      const failure = failureOf(gated(['a'], cluster.executor(options)));
      await cluster.reached('a');
      await redis.kill();
      for (const server of servers) server.close();
      cluster.open('a');
      expect(await Promise.all(servers.map((server) => server.exited))).toEqual([0, 0]);
      expect((await failure).message).toMatch(/ECONNREFUSED/);
    });

    test('or within reach, lets a program that closes exit in silence', async () => {
      await cluster.serve();
      const connections = [cluster.connection, { path: join(cluster.folder, 'nothing') }];
      for (const asClient of [false, true]) {
        expect(
          await Promise.all(connections.map((connection) => cluster.runApp({ connection, asClient }))),
        ).toEqual([
          { code: 0, stdout: '42\n', stderr: '' },
          { code: 0, stdout: 'ERR_REJECTED_EXECUTION\n', stderr: '' },
        ]);
      }
    });

    test('as BullMQ takes it to be after a blocked event loop, lets a program that closes exit', async () => {
      await cluster.serve();
      expect(await cluster.runApp({ blockFor: 2200 })).toEqual({ code: 0, stdout: '42\n', stderr: '' });
    });

    test('for want of a password, or full, says so', async () => {
      const connection = { ...cluster.connection, username: 'nobody', password: 'wrong' };
      const denied = cluster.executor({ connection, connectionTimeout: 1000 }).invoke(tasks.echo, 1);
      await expect(denied).rejects.toThrow(/WRONGPASS/);
      await cluster.client.config('SET', 'maxmemory', 1);
      const failure = await failureOf(cluster.executor().invoke(tasks.echo, 1));
      await cluster.client.config('SET', 'maxmemory', 0);
      expect(failure.message).toMatch(/Redis refused a job of echo: OOM/);
    });
  });
});
