import { forkJoinReduce as reduceObservable } from 'forkjoin-rx/rxjs';
import { from, lastValueFrom } from 'rxjs';
import { newPool } from '../../support/pools';
import { Counter, failAfter, flavours, letRun, Probe, range, tasks, until, usePool } from '../support';

const pool = usePool();

describe.each(flavours)('$name', ({ pullFrom, run, forkJoinReduce }) => {
  test('forkJoinReduce combines even a few values in parallel', async () => {
    const probe = new Probe();
    const running = run(
      pullFrom([1, 2, 3]).pipe(forkJoinReduce(tasks.holdAdd, 10, { pool, args: [probe.words] })),
    );
    await until(() => probe.started === 2);
    probe.release();
    expect(await running.ended).toEqual({ values: [16] });
    expect(probe.started).toBe(3);
  });

  test('forkJoinReduce stops pulling while its combines are slow', async () => {
    const probe = new Probe();
    const source = new Counter(1000);
    const options = { pool, args: [probe.words], highWaterMark: 20 };
    const running = run(pullFrom(source).pipe(forkJoinReduce(tasks.holdAdd, 0, options)));
    await until(() => probe.started === 2);
    await letRun();
    // Besides the window, each of the four folds under way holds a pair.
    expect(source.pulled).toBeLessThanOrEqual(20 + 2 * 4);
    probe.release();
    expect(await running.ended).toEqual({ values: [499_500] });
  });

  test('forkJoinReduce times out a combine', async () => {
    const options = { pool, args: [new Probe().words], timeout: 20 };
    const { error } = await run(pullFrom([1]).pipe(forkJoinReduce(tasks.holdAdd, 0, options))).ended;
    expect(error).toMatchObject({ name: 'TimeoutError' });
  });

  test('forkJoinReduce has no settled option', () => {
    expect(() => forkJoinReduce(tasks.add, 0, { settled: true })).toThrow(/has no option "settled"/);
  });

  test.each([
    [[], []],
    [[7], [7]],
    [[1, 2, 3], [6]],
    [range(10_000), [49_995_000]],
  ])('forkJoinReduce with no seed reduces as RxJS does (%#)', async (inputs, values) => {
    expect(await run(pullFrom(inputs).pipe(forkJoinReduce((a, b) => a + b))).ended).toEqual({ values });
  });

  test('forkJoinReduce takes undefined for a seed', async () => {
    const operator = forkJoinReduce(tasks.join, undefined);
    expect(await run(pullFrom([]).pipe(operator)).ended).toEqual({ values: [undefined] });
    expect(await run(pullFrom(['!']).pipe(operator)).ended).toEqual({ values: ['undefined!'] });
  });

  test.each([
    ["the source's", () => failAfter([1, -2], new Error('source'))],
    ["a later value's that cannot cross", () => [1, -2, { method() {} }]],
  ])("forkJoinReduce puts the task's error before %s", async (_, source) => {
    expect(await run(pullFrom(source()).pipe(forkJoinReduce(tasks.add, 0, { pool }))).ended).toMatchObject({
      values: [],
      error: { message: 'negative: -2' },
    });
  });
});

test('forkJoinReduce finishes through a shutdown that comes after its source has ended', async () => {
  const closing = newPool();
  const sum = lastValueFrom(
    from([1, 2, 3, 4, 5, 6, 7, 8]).pipe(reduceObservable((a, b) => a + b, 0, { pool: closing })),
  );
  await closing.close();
  expect(await sum).toBe(36);
});
