import { AsyncLocalStorage, createHook } from 'node:async_hooks';
import { forkJoinMap } from 'forkjoin-rx/rxjs';
import { Redis } from 'ioredis';
import { NEVER, of, Subscription } from 'rxjs';
import { tasks } from './fixtures/tasks';
import { collect, describeWithRedis, eventually, upTo, useCluster } from './support';

describeWithRedis('what outlives a job on a cluster', () => {
  const cluster = useCluster();
  const waitingCount = () => cluster.client.llen(`bull:${cluster.queue}:wait`);

  test('10,000 silent streams add no job, and keep no executor from closing', async () => {
    await cluster.serve();
    const pool = cluster.executor();
    const streams = upTo(10_000).map(() => NEVER.pipe(forkJoinMap(tasks.echo, { pool })).subscribe());
    expect(await pool.invoke(tasks.double, 1)).toBe(2);
    await pool.close();
    expect([await cluster.jobCount(), streams.filter((stream) => stream.closed)]).toEqual([1, []]);
  });

  test('10,000 streams that wait for a server put few jobs in Redis, and leave none', async () => {
    const relay = await cluster.relay();
    const pool = cluster.executor({ connection: relay.connection });
    const rounds = relay.counter('forkjoin-rx-probe');
    const all = new Subscription();
    for (const n of upTo(10_000)) all.add(of(n).pipe(forkJoinMap(tasks.echo, { pool })).subscribe());
    await eventually(async () => rounds.count > 0 && (await waitingCount()) >= 256);
    all.unsubscribe();
    await pool.close();
    expect([await cluster.jobCount(), await waitingCount(), await cluster.jobKeys()]).toEqual([256, 0, []]);
  });

  test('streams that are held back get their turns in order', async () => {
    const pool = cluster.executor();
    const seen: number[] = [];
    const streams = upTo(600).map((n) =>
      of(n)
        .pipe(forkJoinMap(tasks.echo, { pool }))
        .forEach((value) => seen.push(value)),
    );
    await eventually(async () => (await waitingCount()) === 256);
    await cluster.serve({ concurrency: 1 });
    await Promise.all(streams);
    expect(seen.toSorted((a, b) => a - b)).toEqual(upTo(600));
    // None can be sent before all but 256 of those ahead of it have started, and one runs at a time.
    expect(seen.filter((n, at) => n > at + 300)).toEqual([]);
  });

  test('the jobs that may wait grow with those that run, and a round asks after no more than 512', async () => {
    const relay = await cluster.relay();
    const pool = cluster.executor({ connection: relay.connection });
    const streams = upTo(1500).map((n) => collect(of(n).pipe(forkJoinMap(tasks.echo, { pool }))));
    // Nothing but BullMQ's own first step, since 700 running tasks would only slow the test.
    const taker = cluster.taker();
    for (let taken = 0; taken < 700;) if (await taker.getNextJob('token')) taken++;
    await eventually(async () => (await waitingCount()) === 700);
    const [rounds, looks] = [relay.counter('forkjoin-rx-probe'), relay.counter(':logs')];
    await eventually(() => rounds.count >= 3);
    expect(looks.count).toBeGreaterThan(512);
    expect(looks.count).toBeLessThanOrEqual(512 * (rounds.count + 1));
    expect(await cluster.jobCount()).toBe(1400);

    await cluster.client.flushall();
    await cluster.serve({ concurrency: 20 });
    expect((await Promise.all(streams)).flat()).toEqual(upTo(1500));
  });

  test("the first call's AsyncLocalStorage store is not kept by a connection or a timer", async () => {
    await cluster.serve();
    const storage = new AsyncLocalStorage();
    const pool = cluster.executor();
    const made = new Set<string>();
    const hook = createHook({ init: (_id, type) => void (storage.getStore() && made.add(type)) }).enable();
    const seen = await storage.run('request', () =>
      pool.invoke(tasks.echo, 1).then(() => storage.getStore()),
    );
    hook.disable();
    expect(seen).toBe('request');
    expect(made).toContain('PROMISE');
    expect([...made].filter((type) => ['TCPWRAP', 'Timeout'].includes(type))).toEqual([]);
  });

  test('a client that is shared keeps no listener, and Redis no connection, of the ends that have closed', async () => {
    const { client, connection: address } = await cluster.ownRedis();
    const connection = cluster.clientOf(new Redis({ ...address, maxRetriesPerRequest: null }));
    await connection.ping();
    const listeners = () => connection.eventNames().map((name) => [name, connection.listenerCount(name)]);
    const before = listeners();
    for (const n of upTo(5)) {
      const ends = [cluster.executor({ connection }), await cluster.serve({ connection })] as const;
      expect(await ends[0].invoke(tasks.echo, n)).toBe(n);
      for (const end of ends) await end[Symbol.asyncDispose]();
    }
    expect(listeners()).toEqual(before);
    await eventually(async () => (await client.info('clients')).includes('connected_clients:2\r'));
  });
});
