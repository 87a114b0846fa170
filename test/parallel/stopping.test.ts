import { parallel, type Pipeline } from 'forkjoin-rx/parallel';
import { newGates, open } from '../support/gates';
import * as tasks from './fixtures/tasks';
import { Counter, ENDLESS, range, until, useExecutors, whenSteady } from './support';

const { OPENED, CLOSED, YIELDED, RELEASED } = tasks;

async function firstOf(values: AsyncIterable<number>, count: number) {
  const taken: number[] = [];
  for await (const value of values) if (taken.push(value) === count) break;
  return taken;
}

describe.each(useExecutors())('on %s', (_name, pool) => {
  const endless = parallel.range(0, ENDLESS).with({ pool });

  test.each<[string, () => Promise<unknown>, unknown]>([
    ['find', () => endless.find((value) => value >= 100_000), 100_000],
    ['some', () => endless.some((value) => value === 100_000), true],
    ['every', () => endless.every(async (value) => value !== 3000), false],
    ['take after a map', () => endless.map(tasks.double).take(100_000).count(), 100_000],
    [
      'take of the only matches',
      () =>
        endless
          .filter((value) => value === 5 || value === 100_000)
          .take(2)
          .toArray(),
      [5, 100_000],
    ],
    [
      'an error under a collector',
      () =>
        endless
          .map(tasks.refuse, 100_000, ENDLESS / 2)
          .count()
          .catch(String),
      'RangeError: refused 100000',
    ],
    ['break', () => firstOf(endless, 3), [0, 1, 2]],
  ])('%s ends a run over 10^15 values', async (_end, run, result) => {
    expect(await run()).toEqual(result);
  });

  describe.each([
    ['generator', tasks.endless],
    ['async generator', tasks.endlessLater],
  ])("flatMap's endless %s is closed", (_kind, generator) => {
    test.each<[string, (values: Pipeline<number>) => Promise<unknown>, unknown]>([
      ['take', (values) => values.take(3).toArray(), [0, 1, 2]],
      ['take before a collector', (values) => values.take(3000).count(), 3000],
      ['find', (values) => values.find((value) => value > 3000), 3001],
      ['break', (values) => firstOf(values, 3), [0, 1, 2]],
      ['break, with onFailure', (values) => firstOf(values.with({ onFailure() {} }), 3), [0, 1, 2]],
      [
        "a later step's error",
        (values) => values.map(tasks.refuse, 9).count().catch(String),
        'RangeError: refused 9',
      ],
    ])('by %s', async (_end, run, result) => {
      const gates = newGates();
      expect(await run(endless.flatMap(generator, gates))).toEqual(result);
      await until(() => Atomics.load(gates, CLOSED) === Atomics.load(gates, OPENED));
      expect(Atomics.load(gates, CLOSED)).toBeGreaterThan(0);
    });
  });

  describe('a consumer that stops asking', () => {
    /** How far the work has come when it rests. The values then go on from where they were. */
    async function readAhead(pipeline: Pipeline<unknown>, count: () => number) {
      const values = pipeline[Symbol.asyncIterator]();
      await values.next();
      const reached = await whenSteady(pool, count);
      expect((await values.next()).done).toBe(false);
      await values.return!();
      return reached;
    }

    test('holds back an iterator, which is closed when it leaves', async () => {
      const source = new Counter();
      expect(await readAhead(parallel(source).with({ pool }), () => source.pulled)).toBeLessThan(100_000);
      expect(source.returned).toBe(1);
    });

    test('holds back a source of large values after a few', async () => {
      let pulled = 0;
      function* chunks() {
        for (; ; pulled++) yield new Uint8Array(1 << 20);
      }
      expect(await readAhead(parallel(chunks()).with({ pool }), () => pulled)).toBeLessThan(64);
    });

    test.each([
      [1, 200_000],
      [1 << 20, 128],
    ])('holds back a range whose results have %i bytes, whatever ran before', async (size, most) => {
      const gates = newGates();
      const make = (_value: number, counts: Int32Array, length: number) => (
        Atomics.add(counts, 0, 1),
        'x'.repeat(length)
      );
      await endless.map(make, newGates(), 1).take(20_000).toArray();
      expect(await readAhead(endless.map(make, gates, size), () => Atomics.load(gates, 0))).toBeLessThan(
        most,
      );
    });

    test("holds back flatMap's generator", async () => {
      const gates = newGates();
      const values = endless.flatMap(tasks.endless, gates);
      expect(await readAhead(values, () => Atomics.load(gates, YIELDED))).toBeLessThan(200_000);
    });

    test('holds back the steps before a take', async () => {
      const source = new Counter();
      const values = parallel(source)
        .filter(() => true)
        .take(ENDLESS)
        .map(tasks.double);
      expect(await readAhead(values.with({ pool }), () => source.pulled)).toBeLessThan(200_000);
    });
  });

  test('the values before one that awaits are not held up by it', async () => {
    const gates = newGates();
    const seen: number[] = [];
    for await (const value of parallel.range(0, 300).map(tasks.awaitAt, gates, 200).with({ pool }))
      if (seen.push(value) === 200) open(gates, RELEASED);
    expect(seen).toEqual(range(300));
  });
});
