import { ForkJoinPool, LinkedTransferQueue } from 'forkjoin-rx';
import { Counter, flavours, letRun, Probe, range, tasks, until, usePool } from '../support';

const pool = usePool();
const MEGABYTE = 2 ** 20;

describe.each(flavours)('$name', ({ pullFrom, run, forkJoinMap, forkJoinFilter, transferTo }) => {
  test('passes the value and args, and no index', async () => {
    const stream = pullFrom(['a', 'b']).pipe(
      forkJoinMap(tasks.listArguments, { pool, args: [1, { two: 2 }] }),
    );
    expect((await run(stream).ended).values).toEqual([
      ['a', 1, { two: 2 }],
      ['b', 1, { two: 2 }],
    ]);
  });

  test('runs an inline function in the common pool', async () => {
    expect(await run(pullFrom([1, 2]).pipe(forkJoinMap((x) => x * 3))).ended).toEqual({ values: [3, 6] });
  });

  test('emits a lone value without waiting for another', async () => {
    const running = run(pullFrom(LinkedTransferQueue.from([21])).pipe(forkJoinMap(tasks.double, { pool })));
    await until(() => running.values.length > 0);
    running.stop();
    expect(running.values).toEqual([42]);
  });

  test('goes on past a slow first value, up to the window', async () => {
    const probe = new Probe();
    const source = new Counter(200);
    const options = { pool, args: [probe.words], highWaterMark: 50 };
    const running = run(pullFrom(source).pipe(forkJoinMap(tasks.holdZero, options)));
    await until(() => probe.finished === 49);
    await letRun(pool);
    expect([source.pulled, running.values.length]).toEqual([50, 0]);
    probe.release();
    expect(await running.ended).toEqual({ values: range(200) });
  });

  test('unordered, lets any number of results overtake a slow value', async () => {
    const probe = new Probe();
    const options = { pool, args: [probe.words], highWaterMark: 4, ordered: false };
    const running = run(pullFrom(range(200)).pipe(forkJoinMap(tasks.holdZero, options)));
    await until(() => running.values.length === 199);
    probe.release();
    expect((await running.ended).values.at(-1)).toBe(0);
  });

  test.each([true, false])(
    'stops pulling at a failure, and waits for what precedes it (ordered: %s)',
    async (ordered) => {
      const probe = new Probe();
      const source = LinkedTransferQueue.from([0, -1]);
      const running = run(
        pullFrom(source).pipe(forkJoinMap(tasks.holdZero, { pool, args: [probe.words], ordered })),
      );
      await until(() => probe.finished === 1);
      await letRun(pool);
      source.addAll(range(10).map((value) => value + 1));
      await letRun(pool);
      // One pull may have been waiting when the failure came.
      expect(source.size).toBeGreaterThanOrEqual(9);
      probe.release();
      expect(await running.ended).toMatchObject({ values: [0], error: { message: 'negative: -1' } });
    },
  );

  test.each([1, 2, 7, 100])('never has more than a highWaterMark of %i in flight', async (highWaterMark) => {
    const source = new Counter();
    const queue = new LinkedTransferQueue();
    const running = run(
      pullFrom(source).pipe(forkJoinMap(tasks.identity, { pool, highWaterMark }), transferTo(queue)),
    );
    for (let taken = 0; taken < 200; taken++) {
      await until(() => queue.size === 1);
      // The one in the queue has been emitted.
      expect(source.pulled - (taken + 1)).toBeLessThanOrEqual(highWaterMark);
      expect(queue.poll()).toBe(taken);
    }
    running.stop();
  });

  test('bounds the bytes of the values in flight', async () => {
    const probe = new Probe();
    const large = new ArrayBuffer(16 * MEGABYTE);
    let pulled = 0;
    function* source() {
      for (; pulled < 6; pulled++) yield pulled === 0 ? 0 : large;
    }
    const running = run(
      pullFrom(source()).pipe(forkJoinFilter(tasks.holdZero, { pool, args: [probe.words] })),
    );
    await until(() => probe.finished === 4);
    await letRun(pool);
    expect(pulled).toBe(4);
    probe.release();
    expect((await running.ended).values.length).toBe(5);
  });

  test('starts no more values while large results wait for the consumer', async () => {
    const probe = new Probe();
    const queue = new LinkedTransferQueue<Uint8Array>();
    // The 0 blocks, so nothing after it can start before the large results have been counted.
    const sizes = [...range(5).fill(17 * MEGABYTE), 0, 1, 2, 3];
    const options = { pool, args: [probe.words], concurrency: 1 };
    const { completedCount } = pool.stats();
    run(pullFrom(sizes).pipe(forkJoinMap(tasks.allocate, options), transferTo(queue)));
    await until(() => pool.stats().completedCount >= completedCount + 5);
    await letRun(pool);
    probe.release();
    await letRun(pool);
    expect(probe.started).toBeLessThanOrEqual(6);
    const received: number[] = [];
    for await (const result of queue) received.push(result.length);
    expect(received).toEqual(sizes);
  });

  test.each([1, 2, 9])('runs exactly %i async values at once', async (concurrency) => {
    const probe = new Probe();
    const running = run(
      pullFrom(range(30)).pipe(forkJoinMap(tasks.overlap, { pool, args: [probe.words], concurrency })),
    );
    await until(() => probe.running === concurrency);
    await letRun(pool);
    probe.release();
    expect(Math.max(...((await running.ended).values as number[]))).toBe(concurrency);
  });

  test('never runs the unstarted values of a stream that was left', async () => {
    const probe = new Probe();
    const running = run(
      pullFrom(new Counter()).pipe(forkJoinMap(tasks.holdFrom, { pool, args: [probe.words, 3] })),
    );
    await until(() => running.values.length === 3 && probe.started === 5);
    running.stop();
    await pool.awaitQuiescence();
    expect(probe.started).toBe(5);
  });

  test('times out one value, and with settled goes on', async () => {
    const options = { pool, args: [new Probe().words], timeout: 300, settled: true };
    const { values } = await run(pullFrom([1, 0, 2]).pipe(forkJoinMap(tasks.holdZero, options))).ended;
    expect(values).toMatchObject([{ value: 1 }, { reason: { name: 'TimeoutError' } }, { value: 2 }]);
  });

  test('with settled, fails only the values that cannot cross in either direction', async () => {
    const stream = pullFrom([1, () => {}, 3, 4]).pipe(
      forkJoinMap(tasks.unsendableAtThree, { pool, settled: true }),
    );
    const refused = { status: 'rejected', reason: { name: 'SerializationError' } };
    expect((await run(stream).ended).values).toMatchObject([{ value: 1 }, refused, refused, { value: 4 }]);
  });

  test('with settled, fails only the value whose worker died', async () => {
    const exitAtTwo = (value: number) => (value === 2 ? process.exit(1) : value);
    const { values } = await run(pullFrom([1, 2, 3]).pipe(forkJoinMap(exitAtTwo, { pool, settled: true })))
      .ended;
    expect(values).toMatchObject([{ value: 1 }, { reason: { name: 'WorkerCrashError' } }, { value: 3 }]);
  });

  test('filters to the original objects', async () => {
    const inputs = [[1], [0], [2]];
    const { values } = await run(pullFrom(inputs).pipe(forkJoinFilter(tasks.firstCell, { pool }))).ended;
    expect(values).toHaveLength(2);
    expect(values[0]).toBe(inputs[0]);
    expect(values[1]).toBe(inputs[2]);
  });

  test('fails on a pool that was shut down, even with settled', async () => {
    const closed = new ForkJoinPool({ parallelism: 1 });
    await closed.close();
    const { error } = await run(
      pullFrom([1]).pipe(forkJoinMap(tasks.double, { pool: closed, settled: true })),
    ).ended;
    expect(error).toMatchObject({ name: 'RejectedExecutionError' });
  });

  test('ends when its pool is stopped, even with settled', async () => {
    const stopped = new ForkJoinPool({ parallelism: 1 });
    const probe = new Probe();
    const options = { pool: stopped, args: [probe.words], settled: true };
    const running = run(pullFrom(new Counter()).pipe(forkJoinMap(tasks.holdZero, options)));
    await until(() => probe.started === 1);
    stopped.shutdownNow();
    expect((await running.ended).error).toMatchObject({ name: 'CancellationError' });
    await stopped.close();
  });

  test('an endless stream starves neither a later stream, nor a call, nor a timer', async () => {
    const endless = run(pullFrom(new Counter()).pipe(forkJoinMap(tasks.identity, { pool })), (_, self) => {
      self.values.length = 1;
    });
    await until(() => endless.values.length > 0);
    const later = run(pullFrom(range(10_000)).pipe(forkJoinMap(tasks.identity, { pool })));
    expect(await pool.invoke(tasks.double, 4)).toBe(8);
    expect((await later.ended).values).toHaveLength(10_000);
    endless.stop();
  });
});
