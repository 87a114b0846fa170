import { Job } from 'bullmq';
import { RejectedExecutionError, SerializationError, SharedTransferQueue } from 'forkjoin-rx';
import { forkJoinMap, forkJoinReduce } from 'forkjoin-rx/rxjs';
import { concat, from, of, Subject } from 'rxjs';
import { failureOf, newPool } from '../support/pools';
import { tasks } from './fixtures/tasks';
import { collect, describeWithRedis, eventually, upTo, useCluster } from './support';

// What docs/bullmq.md promises and no other suite shows, in the order of that page.
describeWithRedis('the page on clusters', () => {
  const cluster = useCluster();
  const { gated } = cluster;
  const key = (name: string) => `bull:${cluster.queue}:${name}`;

  /** Plays a server that reports this time for each value, and gives the data of each job. */
  async function jobsOf(results: Promise<unknown>, elapsedPerValue = 0.001) {
    const taker = cluster.taker();
    const requests = [];
    let isDone = false;
    const done = results.finally(() => (isDone = true));
    await eventually(async () => {
      const job = await taker.getNextJob('token', { block: false });
      if (job === undefined) return isDone;
      const { values } = job.data;
      requests.push(job.data);
      const outcomes = values.map((_, index) => [index, true, null]);
      await job.log(
        JSON.stringify({ version: 1, outcomes, returned: [], elapsed: elapsedPerValue * values.length }),
      );
      await job.moveToCompleted(null, 'token', false);
    });
    await done;
    return requests;
  }

  describe('options', () => {
    test("a server runs as many values as its pool has workers, whatever an operator's concurrency", async () => {
      await cluster.serve({ pool: newPool({ parallelism: 3 }) });
      const results = gated(Array(4).fill('a'), cluster.executor(), { concurrency: 10 });
      await cluster.reached('a', 3);
      await eventually(async () => (await cluster.jobCount()) === 4);
      expect([await cluster.client.llen(key('wait')), cluster.arrivals('a').length]).toEqual([1, 3]);
      cluster.open('a');
      expect(await results).toHaveLength(4);
    });

    test('a task may run for longer than stallTimeout', async () => {
      const relay = await cluster.relay();
      await cluster.spawn({ connection: relay.connection, stallTimeout: 1000, concurrency: 2 });
      const results = gated(['a'], cluster.executor());
      await cluster.reached('a');
      // Six make a stallTimeout.
      const checks = relay.counter('stalled-check');
      await eventually(() => checks.count > 15);
      cluster.open('a');
      expect([await results, cluster.arrivals('a').length]).toEqual([['a'], 1]);
    });

    test('a server without a pool uses the common one, and a socket may be the connection', async () => {
      const path = `${cluster.folder}/socket`;
      await cluster.ownRedis({ settings: [`unixsocket "${path}"`] });
      await cluster.spawn({ connection: { path }, parallelism: null });
      expect(await cluster.executor({ connection: { path } }).invoke(tasks.double, 1)).toBe(2);
    });
  });

  describe('closing', () => {
    test('a server leaves its pool open', async () => {
      const pool = newPool();
      await (await cluster.serve({ pool })).close();
      expect(await pool.invoke(tasks.double, 1)).toBe(2);
    });

    test('a server gives a task longer than connectionTimeout to finish', async () => {
      const relay = await cluster.relay();
      const server = await cluster.spawn({
        connection: relay.connection,
        connectionTimeout: 500,
        stallTimeout: 1000,
      });
      const results = gated(['a'], cluster.executor());
      await cluster.reached('a');
      await server.close();
      // Each renewal of a lock names this key, at most four times in a stallTimeout.
      const renewals = relay.counter(':stalled\r');
      await eventually(() => renewals.count >= 7);
      cluster.open('a');
      expect([await results, await server.exited]).toEqual([['a'], 0]);
    });

    test('an executor refuses the later values of a stream, and the partial results of a reduction', async () => {
      await cluster.serve();
      const pool = cluster.executor();
      const later = new Subject<number>();
      const seen: number[] = [];
      const mapped = failureOf(
        concat(of(1), later)
          .pipe(forkJoinMap(tasks.double, { pool }))
          .forEach((value) => seen.push(value)),
      );
      const reduced = failureOf(
        collect(from(upTo(5000)).pipe(forkJoinReduce(tasks.concat, '', { pool, args: [''] }))),
      );
      const closed = pool.close();
      later.next(2);
      await closed;
      expect([await mapped, await reduced]).toEqual(Array(2).fill(expect.any(RejectedExecutionError)));
      expect(seen).toEqual([2]);
    });
  });

  describe('differences', () => {
    test('unsubscribing removes waiting jobs', async () => {
      const subscription = of(1, 2)
        .pipe(forkJoinMap(tasks.echo, { pool: cluster.executor() }))
        .subscribe();
      await eventually(async () => (await cluster.client.llen(key('wait'))) === 2);
      subscription.unsubscribe();
      await eventually(async () => (await cluster.jobKeys()).length === 0);
      expect(await cluster.client.llen(key('wait'))).toBe(0);
    });

    test("a server stops a job at a result that can't be stored, before Redis has taken the news", async () => {
      const pool = newPool({ parallelism: 1 });
      await pool.invoke(tasks.echo, 0);
      await cluster.serve({ pool });
      const log = jest.spyOn(Job.prototype, 'log');
      const writing = new Promise<(count: number) => void>((resolve) =>
        log.mockImplementationOnce(() => new Promise(resolve)),
      );
      const request = { version: 1, task: 'gatedOrShared', mode: 'map', timeout: null, stopsAtFailure: true };
      await cluster.bull().add('any', { ...request, args: ['array', cluster.folder], values: [0, 'a', 'b'] });
      const endWrite = await writing;
      log.mockRestore();
      for (const gate of ['a', 'b']) cluster.open(gate);
      await pool.close();
      endWrite(1);
      expect(cluster.arrivals('b')).toEqual([]);
    });

    test('a signal bounds the wait for a server', async () => {
      const failure = await failureOf(gated([1], cluster.executor(), { signal: AbortSignal.timeout(50) }));
      expect(failure.name).toBe('TimeoutError');
    });

    test('a SharedTransferQueue is refused, with its path', async () => {
      const error = await failureOf(
        cluster.executor().invoke(tasks.echo, { inbox: new SharedTransferQueue() }),
      );
      expect(error).toBeInstanceOf(SerializationError);
      expect(error.message).toMatch(/args\[0\]\.inbox/);
    });

    test('binary data grows by a third, and args and a run of a reduction have the limit too', async () => {
      await cluster.serve();
      const pool = cluster.executor();
      const megabytes = (count: number) => Buffer.alloc(count * 2 ** 20);
      expect((await pool.invoke(tasks.allocate, 23 * 2 ** 20)).length).toBe(23 * 2 ** 20);
      for (const attempt of [
        () => pool.invoke(tasks.echo, megabytes(25)),
        () => collect(of(1).pipe(forkJoinMap(tasks.echo, { pool, args: [megabytes(25)] }))),
        () => collect(of(megabytes(25)).pipe(forkJoinReduce(tasks.echo, 0, { pool }))),
      ]) {
        await expect(attempt()).rejects.toThrow(/more than the limit/);
      }
    });
  });

  describe('batching', () => {
    const sizesOf = (requests) => requests.map(({ values }) => values.length);
    const stream = (values: unknown[], options = {}) =>
      collect(
        from(values).pipe(forkJoinMap(tasks.echo, { pool: cluster.executor(), concurrency: 1, ...options })),
      );

    test('starts with one value a job, grows to 512, and sends args with each', async () => {
      const requests = await jobsOf(stream(upTo(1100), { args: ['table'] }));
      expect(sizesOf(requests)).toEqual([1, 8, 64, 512, 512, 3]);
      expect(requests.map(({ args }) => args)).toEqual(Array(6).fill(['array', 'table']));
    });

    test('stops at 20 ms of work', async () => {
      expect(sizesOf(await jobsOf(stream(upTo(29)), 2))).toEqual([1, 8, 10, 10]);
    });

    test('stops at 1 MB', async () => {
      expect(sizesOf(await jobsOf(stream(Array(7).fill('x'.repeat(300_000)))))).toEqual([1, 3, 3]);
    });

    test('keeps four jobs waiting, and then as many as are running', async () => {
      const controller = new AbortController();
      const failure = failureOf(stream(upTo(100), { concurrency: 100, signal: controller.signal }));
      const taker = cluster.taker();
      for (const running of upTo(8)) {
        const waiting = Math.max(4, running);
        await eventually(async () => (await cluster.jobCount()) >= running + waiting);
        expect(await cluster.client.llen(key('wait'))).toBe(waiting);
        await taker.getNextJob('token');
      }
      controller.abort();
      await failure;
    });
  });

  describe('failures', () => {
    test('a value whose task throws is not run again', async () => {
      await cluster.serve();
      const pool = cluster.executor();
      await expect(pool.invoke(tasks.logged, 7, cluster.folder, 7)).rejects.toThrow('The bad one');
      await pool.close();
      expect([cluster.arrivals('logged'), await cluster.jobCount()]).toEqual([[7], 1]);
    });

    test('a server that is cut off loses its job to another, and its late result is not emitted', async () => {
      const relay = await cluster.relay();
      const cutOff = await cluster.spawn({ connection: relay.connection, stallTimeout: 1000 });
      const pool = cluster.executor();
      const results = gated(['a', 'b'], pool);
      await cluster.reached('a');
      relay.cut();
      await cluster.spawn({ stallTimeout: 1000, concurrency: 2 });
      await cluster.reached('a', 2);
      relay.mend();
      cluster.open('a');
      await cutOff.close();
      await cutOff.exited;
      cluster.open('b');
      expect(await results).toEqual(['a', 'b']);
    });

    test('a server whose pool is shut down closes', async () => {
      const pool = newPool();
      await cluster.serve({ pool });
      await pool.close();
      const call = cluster.executor().invoke(tasks.double, 1);
      const bull = cluster.bull();
      await eventually(async () => (await bull.getWorkersCount()) === 0);
      await cluster.serve();
      expect(await call).toBe(2);
    });

    test('a server stops a task whose job Redis has lost', async () => {
      await cluster.spawn();
      const results = gated(['a'], cluster.executor());
      await cluster.reached('a');
      await cluster.client.flushall();
      await eventually(() => cluster.wasCancelled('a'));
      cluster.open('a');
      expect(await results).toEqual(['a']);
    });

    test('an app reads the results that are there when Redis is full', async () => {
      const redis = await cluster.ownRedis();
      const relay = await cluster.relay(redis.connection);
      const call = cluster.executor({ connection: relay.connection }).invoke(tasks.double, 1);
      await eventually(() => redis.client.llen(key('wait')));
      relay.cut();
      const server = await cluster.serve({ connection: redis.connection });
      await eventually(() => redis.client.zcard(key('completed')));
      await server.close();
      await redis.client.config('SET', 'maxmemory', 1);
      relay.mend();
      expect(await call).toBe(2);
    });

    test('a failed job whose app is gone is removed by a later one that fails, once it is an hour old', async () => {
      await cluster.serve();
      const bull = cluster.bull();
      const fail = async () => {
        const { id } = await bull.add('any', {});
        await eventually(async () => (await bull.getJobState(id)) === 'failed');
      };
      await fail();
      await fail();
      await cluster.client.zadd(key('failed'), 'XX', Date.now() - 3_601_000, '1');
      await fail();
      expect(await cluster.client.zrange(key('failed'), '0', '-1')).toEqual(['2', '3']);
    });
  });

  test('a job is named after its task', async () => {
    const call = cluster.executor({ tasks: { twice: tasks.double } }).invoke(tasks.double, 1);
    const bull = cluster.bull();
    await eventually(() => bull.getWaitingCount());
    expect((await bull.getWaiting()).map((job) => job.name)).toEqual(['twice']);
    await cluster.serve({ tasks: { twice: tasks.double } });
    expect(await call).toBe(2);
  });
});
