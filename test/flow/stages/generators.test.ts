import { LinkedTransferQueue } from 'forkjoin-rx';
import { flavours, iterate, letRun, Probe, range, tasks, until, usePool } from '../support';

const pool = usePool();

describe.each(flavours)('$name forkJoinFlatMap', ({ pullFrom, run, forkJoinFlatMap, transferTo }) => {
  test('pauses its generators with the consumer, holding no worker, and runs their finally', async () => {
    const probe = new Probe();
    const queue = new LinkedTransferQueue();
    const options = { pool, args: [probe.words], highWaterMark: 16 };
    const running = run(
      pullFrom([Infinity, Infinity]).pipe(forkJoinFlatMap(tasks.count, options), transferTo(queue)),
    );
    for (const expected of range(100)) expect(await queue.take()).toBe(expected);
    await until(() => probe.yielded > 101);
    await letRun(pool);
    expect(probe.yielded).toBeLessThanOrEqual(101 + 16);
    running.stop();
    await until(() => probe.finished > 0);
    await pool.awaitQuiescence();
  });

  test('gets through many short generators for a slow consumer', async () => {
    const queue = new LinkedTransferQueue();
    const options = { pool, args: [new Probe().words], highWaterMark: 32 };
    run(pullFrom(range(100).fill(10)).pipe(forkJoinFlatMap(tasks.count, options), transferTo(queue)));
    await letRun(pool);
    expect(await iterate(queue).ended).toEqual({ values: range(100).flatMap(() => range(10)) });
  });

  test.each([
    ['an array', (n) => Array(n).fill(n)],
    ['a promise of an array', async (n) => Array(n).fill(n)],
    ['a typed array', (n) => new Uint8Array(n).fill(n)],
    ['an iterator with no return', (n) => Array(n).fill(n).values()],
    [
      'a promise of an async iterable',
      async (n) =>
        (async function* () {
          yield* Array(n).fill(n);
        })(),
    ],
    ["a completer's array", tasks.copies],
  ])('emits the elements of %s', async (_, task) => {
    const operator = forkJoinFlatMap(task, { pool, highWaterMark: 4 });
    expect(await run(pullFrom([1, 0, 9]).pipe(operator)).ended).toEqual({ values: [1, ...range(9).fill(9)] });
  });

  test('fails a value whose task gives nothing iterable', async () => {
    const operator = forkJoinFlatMap(tasks.identity, { pool, settled: true });
    expect((await run(pullFrom([5, new Set([6])]).pipe(operator)).ended).values).toMatchObject([
      {
        reason: { name: 'TypeError', message: expect.stringMatching(/ gave 5, where .* iterable/) },
      },
      { value: 6 },
    ]);
  });

  test('unordered, lets endless generators take turns', async () => {
    const counts = { a: 0, b: 0 };
    const stream = pullFrom(['a', 'b']).pipe(
      forkJoinFlatMap(tasks.forever, { pool, ordered: false, highWaterMark: 64 }),
    );
    await run(stream, (name: 'a' | 'b', self) => {
      counts[name]++;
      if (Math.min(counts.a, counts.b) === 500) self.stop();
    }).ended;
    expect(Math.min(counts.a, counts.b)).toBe(500);
  });
});

describe('pool.stream', () => {
  test('gives every yield, past many allowances', async () => {
    const stream = pool.stream(tasks.count, [20_000, new Probe().words], { highWaterMark: 100 });
    expect(await iterate(stream).ended).toEqual({ values: range(20_000) });
  });

  test('gives an error after the yields before it', async () => {
    expect(await iterate(pool.stream(tasks.repeat, [-2])).ended).toMatchObject({
      values: ['-2:0', '-2:1'],
      error: { message: 'negative: -2' },
    });
  });

  test.each([1, 10])(
    'pauses the task at a highWaterMark of %i, and break runs its finally',
    async (highWaterMark) => {
      const probe = new Probe();
      for await (const value of pool.stream(tasks.count, [Infinity, probe.words], { highWaterMark })) {
        await letRun(pool);
        expect(probe.yielded - (value + 1)).toBeLessThanOrEqual(highWaterMark);
        if (value === 25) break;
      }
      await until(() => probe.finished === 1);
    },
  );

  test('ends with the reason of its signal, ahead of buffered yields', async () => {
    const controller = new AbortController();
    const stream = pool.stream(tasks.forever, [1], { signal: controller.signal });
    await stream.next();
    controller.abort(new Error('enough'));
    await expect(stream.next()).rejects.toBe(controller.signal.reason);
    expect(await stream.next()).toEqual({ done: true, value: undefined });
  });

  test('checks its arguments at the call', () => {
    expect(() => pool.stream(tasks.jitter, [1])).toThrow(/need a generator/);
    expect(() => pool.stream(tasks.twice, 1)).toThrow(/args must be an array/);
    expect(() => pool.stream(tasks.twice, [1], { ordered: true })).toThrow(/has no option "ordered"/);
  });
});
