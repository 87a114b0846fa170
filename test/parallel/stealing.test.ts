import { groupingBy, counting, parallel, type Pipeline, toList, toSet } from 'forkjoin-rx/parallel';
import { usePool } from '../flow/support';
import { newGates, open } from '../support/gates';
import { failureOf, until } from '../support/pools';
import * as tasks from './fixtures/tasks';
import { ENDLESS, range, sharedCopyOf } from './support';

const pool = usePool();

beforeAll(() => pool.broadcast(tasks.thread));

const SOURCES: [string, (length: number) => Pipeline<number>][] = [
  ['a range', (length) => parallel.range(0, length)],
  ['a typed array', (length) => parallel(Float64Array.from(range(length)))],
  ['a shared typed array', (length) => parallel(sharedCopyOf(range(length)))],
  ['an array', (length) => parallel(range(length))],
];

describe.each(SOURCES)('both workers share', (name, source) => {
  test(`eight slow values of ${name}`, async () => {
    const threads = source(8).map(tasks.slowUntilShared, newGates(), 0);
    expect(new Set(await threads.with({ pool }).toArray()).size).toBe(2);
  });

  test(`the last hundredth of ${name}, where all the work is`, async () => {
    const threads = source(10_000)
      .map(tasks.slowUntilShared, newGates(), 9900)
      .filter((thread) => thread > 0);
    expect((await threads.with({ pool }).collect(toSet())).size).toBe(2);
  });
});

describe('when the first value waits for a thief', () => {
  const robbed = (length: number) => parallel.range(0, length).map(tasks.meet, newGates()).with({ pool });

  test('the values are in order, and the pool counts the steal', async () => {
    const before = pool.stats();
    const values = robbed(5000);
    expect(await values.collect(toList())).toEqual(range(5000));
    expect(pool.stats().stealCount).toBeGreaterThan(before.stealCount);
  });

  test("the owner's match wins over the thief's, which was found sooner", async () => {
    const values = robbed(100);
    expect(await values.find((value) => value > 2)).toBe(3);
  });

  test("the owner's error wins over the thief's, which was thrown sooner", async () => {
    const values = robbed(100);
    expect((await failureOf(values.map(tasks.refuse, 50, 3).count())).message).toBe('refused 3');
  });

  test("the owner's match hides the thief's error", async () => {
    const values = robbed(100);
    expect(await values.map(tasks.refuse, 50).find((value) => value === 3)).toBe(3);
  });

  test('the thief has large args too', async () => {
    const values = robbed(5000);
    const names = range(5000).map(String);
    expect(await values.map((value, all) => all[value], names).collect(toList())).toEqual(names);
  });

  test('batches are still full', async () => {
    const values = robbed(1005);
    const lengths = await values.batch(10).collect(groupingBy((batch) => batch.length, counting()));
    expect(Object.fromEntries(lengths)).toEqual({ 10: 100, 5: 1 });
  });

  test('an accumulator is made for each steal, and not for each fork', async () => {
    const before = pool.stats();
    const values = robbed(1_000_000);
    const { count, creates } = await values.collect({
      create: () => ({ count: 0, creates: 1 }),
      add: (total) => (total.count++, total),
      merge: (a, b) => ({ count: a.count + b.count, creates: a.creates + b.creates }),
    });
    const { stealCount, completedCount } = pool.stats();
    expect(count).toBe(1_000_000);
    expect(creates).toBeGreaterThan(1);
    expect(creates).toBeLessThanOrEqual(
      stealCount - before.stealCount + completedCount - before.completedCount,
    );
    expect(creates).toBeLessThan(100);
  });
});

test("an owner's error cancels the thief, which is held on a later value", async () => {
  const values = parallel.range(0, 2).map(tasks.meet, newGates()).map(tasks.holdAt, newGates(), 1);
  await expect(values.map(tasks.refuse, 0).with({ pool }).count()).rejects.toThrow('refused 0');
  await until(() => pool.isQuiescent);
});

test('one worker runs a whole pipeline while the other is busy', async () => {
  const gates = newGates();
  const busy = pool.invoke(tasks.holdAt, 0, gates, 0);
  await until(() => Atomics.load(gates, tasks.ARRIVED) === 1);
  const values = parallel.range(0, 100_000).with({ pool });
  expect([await values.count(), (await values.toArray()).length]).toEqual([100_000, 100_000]);
  open(gates, tasks.RELEASED);
  await busy;
});

test('a short pipeline gets its turn beside an endless one', async () => {
  const controller = new AbortController();
  const { stealCount } = pool.stats();
  const endless = failureOf(parallel.range(0, ENDLESS).with({ pool, signal: controller.signal }).count());
  await until(() => pool.stats().stealCount > stealCount);
  expect(await parallel.range(0, 10).with({ pool }).count()).toBe(10);
  controller.abort();
  expect((await endless).name).toBe('AbortError');
});
