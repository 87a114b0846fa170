import { SerializationError, SharedTransferQueue, TaskLoadError } from 'forkjoin-rx';
import { parallel } from 'forkjoin-rx/parallel';
import { newGates } from '../support/gates';
import { failureOf } from '../support/pools';
import * as tasks from './fixtures/tasks';
import { Counter, iterate, range, useExecutors } from './support';

describe.each(useExecutors())('on %s', (_name, pool) => {
  const upTo = (end: number) => parallel.range(0, end).with({ pool });

  describe('a function', () => {
    test('gets the value and its args, and no index', async () => {
      const calls = upTo(2).map((...all: unknown[]) => all, 'a', undefined);
      expect(await calls.toArray()).toStrictEqual([
        [0, 'a', undefined],
        [1, 'a', undefined],
      ]);
    });

    test('has its promise or thenable awaited, in every kind of step', async () => {
      const values = upTo(4)
        .map((value) => ({ then: (resolve: (value: number) => void) => resolve(value + 1) }))
        .filter(async (value) => Number(value) % 2 === 0)
        .flatMap(async (value) => [value, Promise.resolve(-1)]);
      expect(await values.toArray()).toEqual([2, -1, 4, -1]);
    });

    test('may be a method, an async method or a generator method', async () => {
      const steps = {
        next(this: void, value: number) {
          return value + 1;
        },
        async isOdd(this: void, value: number) {
          return value % 2 === 1;
        },
        *twice(this: void, value: number) {
          yield* [value, value];
        },
      };
      expect(await upTo(3).map(steps.next).filter(steps.isOdd).flatMap(steps.twice).toArray()).toEqual([
        1, 1, 3, 3,
      ]);
    });

    test.each([undefined, () => {}])(
      'that uses a variable of its closure ends the run with an error that names it, with onFailure %p',
      async (onFailure) => {
        const factor = Math.random();
        const scaled = upTo(3)
          .map(tasks.double)
          .map((value) => value * factor);
        const error = await failureOf(scaled.with({ onFailure }).toArray());
        expect(error).toBeInstanceOf(TaskLoadError);
        expect(error.message).toContain('factor');
      },
    );

    test('gets what the step before it gave, with no copy between them', async () => {
      const values = upTo(3).map((value) => () => value);
      expect(await values.map((get) => get()).toArray()).toEqual([0, 1, 2]);
    });

    test("ends the run with a result that can't cross, after the values before it", async () => {
      const results = upTo(1000).map((value) => (value === 700 ? { get: () => value } : value));
      const { values, error } = await iterate(results).ended;
      expect(values).toEqual(range(700));
      expect(error).toBeInstanceOf(SerializationError);
      expect(error!.message).toContain('value.get');
    });

    test.each([1, 2])(
      'that is async may give a value of many megabytes, at a concurrency of %i',
      async (concurrency) => {
        const chunks = upTo(30).map(async (value) => new Uint8Array(value === 12 ? 9 << 20 : 1).fill(value));
        const firsts: number[] = [];
        for await (const chunk of chunks.with({ concurrency })) firsts.push(chunk[0]);
        expect(firsts).toEqual(range(30));
      },
    );

    test.each([undefined, null, 0, { code: 7 }])('may throw %p', async (thrown) => {
      const ended = upTo(3).forEach((_value, what) => {
        throw what;
      }, thrown);
      await expect(ended).rejects.toEqual(thrown);
    });
  });

  describe('args', () => {
    test('are copied once, as each run starts', async () => {
      let copies = 0;
      const settings = {
        get run() {
          return ++copies;
        },
      };
      const runs = upTo(100_000).filter((value, { run }) => value < run, settings);
      expect([copies, await runs.count(), await runs.count(), copies]).toEqual([0, 1, 2, 2]);
    });

    test("that a step changes are neither the caller's nor the next run's", async () => {
      const seen: number[] = [];
      const lengths = upTo(1).map((value, list) => list.push(value), seen);
      expect([await lengths.toArray(), await lengths.toArray(), seen]).toEqual([[1], [1], []]);
    });

    test('may be large, and differ from step to step', async () => {
      const names = new Map(range(20_000).map((id) => [id, `#${id}`]));
      const matching = upTo(20_000)
        .map((id, table) => [id, table.get(id)] as const, names)
        .filter(([id, name], table) => name === `#${table[id]}`, Float64Array.from(range(20_000)));
      expect(await matching.count()).toBe(20_000);
    });

    test.each([0, 5000])('share their shared memory, beside %i other bytes', async (length) => {
      const gates = newGates();
      await upTo(50_000).forEach(
        (_value, counts, text) => Atomics.add(counts, 0, 1) + text.length,
        gates,
        'x'.repeat(length),
      );
      expect(gates[0]).toBe(50_000);
    });

    test('may hold a shared queue', async () => {
      const queue = new SharedTransferQueue<number>();
      await upTo(50).forEach((value, target) => target.offer(value), queue);
      queue.close();
      expect(new Set((await iterate(queue).ended).values)).toEqual(new Set(range(50)));
    });

    test("that can't cross reject the run before its source is read", async () => {
      const source = new Counter();
      const values = parallel(source).map((value, options) => [value, options], { call() {} });
      expect(await failureOf(values.with({ pool }).count())).toBeInstanceOf(SerializationError);
      expect(source.pulled).toBe(0);
    });
  });

  describe('flatMap', () => {
    test('takes any iterable', async () => {
      const values = upTo(4).flatMap<unknown, []>(
        (index) => [new Set([1]), 'ab', Uint8Array.of(2), []][index],
      );
      expect(await values.toArray()).toEqual([1, 'a', 'b', 2]);
    });

    test('refuses a result that is not iterable, and suggests map', async () => {
      const error = await failureOf(
        upTo(1)
          .flatMap(tasks.double as never)
          .toArray(),
      );
      expect(error).toMatchObject({ name: 'TypeError', message: expect.stringMatching(/iterable.*use map/) });
    });
  });

  describe('batch', () => {
    test('fills every batch of a range but the last', async () => {
      const batches = await upTo(10_050).batch(100).toArray();
      expect(batches.map(({ length }) => length)).toEqual([...Array(100).fill(100), 50]);
      expect(batches.flat()).toEqual(range(10_050));
    });

    test('fills every batch of an array but the last', async () => {
      const batches = parallel(range(30_050)).with({ pool }).batch(10_000);
      expect(await batches.map((batch) => batch.length).toArray()).toEqual([10_000, 10_000, 10_000, 50]);
    });

    test('fills every batch of a typed array but the last, for an async step', async () => {
      const batches = parallel(new Uint8Array(10_050)).with({ pool }).batch(100);
      expect(await batches.map(async (batch) => batch.length).toArray()).toEqual([
        ...Array(100).fill(100),
        50,
      ]);
    });

    test('fills most batches after a filter, and gives no empty one', async () => {
      const kept = upTo(200_000).filter((value) => value % 10 === 0);
      const lengths = await kept
        .batch(50)
        .map((batch) => batch.length)
        .toArray();
      expect(lengths.filter((length) => length < 1 || length > 50)).toEqual([]);
      expect(lengths.length).toBeLessThan(600);
    });

    test('gives onFailure the batch that a later step throws for', async () => {
      const onFailure = jest.fn();
      const batches = upTo(6)
        .batch(2)
        .map((batch) => (batch[0] === 2 ? JSON.parse('{') : batch));
      expect((await batches.with({ onFailure }).toArray()).flat()).toEqual([0, 1, 4, 5]);
      expect(onFailure.mock.calls).toEqual([[expect.objectContaining({ name: 'SyntaxError' }), [2, 3]]]);
    });

    test("passes on nothing after a result that can't cross, though a later value fails", async () => {
      const results = (refused: number, bad: number) =>
        upTo(9)
          .with({ concurrency: 1 })
          .flatMap(() => [0, 1, 2, 3, 4, 5])
          .map(tasks.refuse, refused)
          .batch(2)
          .map(([first], at) => (first === at ? Symbol() : first), bad);
      // A worker that has seen small results holds several before it encodes them.
      for (let run = 0; run < 4; run++) await results(-1, -1).toArray();
      expect(await iterate(results(5, 2)).ended).toEqual({
        values: [0],
        error: expect.any(SerializationError),
      });
    });

    test('passes on the values before an error, also from a second batch', async () => {
      const batches = upTo(5)
        .batch(64)
        .flatMap((batch) => batch)
        .map(tasks.refuse, 3)
        .batch(64);
      expect(await iterate(batches).ended).toMatchObject({
        values: [[0, 1, 2]],
        error: { message: 'refused 3' },
      });
    });
  });

  describe('take', () => {
    test.each([0, 3])('reads only %i values of the source, after maps', async (count) => {
      const source = new Counter();
      const values = await parallel(source).map(tasks.double).take(count).with({ pool }).toArray();
      expect([values.length, source.pulled]).toEqual([count, count]);
    });

    test('hides an error that comes after its last value', async () => {
      const odd = upTo(1000)
        .map(tasks.refuse, 6)
        .filter((value) => value % 2);
      expect(await odd.take(3).toArray()).toEqual([1, 3, 5]);
      await expect(odd.take(4).toArray()).rejects.toThrow('refused 6');
    });

    test('may be followed by more steps, and by another take', async () => {
      const odd = upTo(1000).filter((value) => value % 2);
      const pairs = odd.take(4).flatMap((value) => [value, -value]);
      expect(await pairs.take(5).map(tasks.double).toArray()).toEqual([2, -2, 6, -6, 10]);
      expect(await pairs.take(Infinity).count()).toBe(8);
    });

    test('passes an instance on after maps, and refuses to after a filter', async () => {
      const points = upTo(9).map(
        (x) =>
          new (class Point {
            get = x;
            twice() {
              return 2 * this.get;
            }
          })(),
      );
      expect(
        await points
          .take(2)
          .map((point) => point.twice())
          .toArray(),
      ).toEqual([0, 2]);
      const filtered = points.filter(() => true).take(2);
      await expect(filtered.map((point) => point.twice()).toArray()).rejects.toThrow(SerializationError);
    });
  });
});
