import { SerializationError } from 'forkjoin-rx';
import {
  allOf,
  counting,
  groupingBy,
  parallel,
  summarizing,
  summing,
  toList,
  top,
  toSet,
} from 'forkjoin-rx/parallel';
import { failureOf } from '../support/pools';
import * as tasks from './fixtures/tasks';
import { range, useExecutors } from './support';

const ORDERS = [
  { country: 'se', amount: 5 },
  { country: 'de', amount: 7 },
  { country: 'se', amount: 7 },
  { country: 'fi', amount: 1 },
];

const joining = {
  create(this: void): string[] {
    return [];
  },
  add(this: void, parts: string[], value: unknown) {
    parts.push(String(value));
    return parts;
  },
  merge(this: void, left: string[], right: string[]) {
    return [...left, ...right];
  },
};

describe.each(useExecutors())('on %s', (_name, pool) => {
  const upTo = (end: number) => parallel.range(0, end).with({ pool });
  const from = <T>(values: T[]) => parallel(values).with({ pool });

  test('each end has its answer for no values', async () => {
    const none = upTo(0);
    const { double } = tasks;
    const ends = [
      none.toArray(),
      none.count(),
      none.forEach(double),
      none.find(double),
      none.some(double),
      none.every(double),
    ];
    expect(await Promise.all(ends)).toEqual([[], 0, undefined, undefined, false, true]);
  });

  test('find, some and every tell a falsy value from none', async () => {
    expect(await upTo(3).find((value) => value === 0)).toBe(0);
    expect(await from([undefined]).some((value) => value === undefined)).toBe(true);
    expect(await from([0]).every((value) => value)).toBe(false);
  });

  describe('reduce', () => {
    test('keeps the order, and uses the seed once, on the left', async () => {
      const text = await upTo(30_000)
        .map((value) => `${value},`)
        .reduce((a, b) => a + b, '>');
      expect(text).toBe(`>${range(30_000).join()},`);
    });

    test('gives the seed for no values, even undefined, and a TypeError without one', async () => {
      expect(await upTo(0).reduce((a, b) => a + b, 7)).toBe(7);
      expect(await upTo(0).reduce((a, b) => a + b, undefined)).toBeUndefined();
      expect((await failureOf(upTo(0).reduce((a, b) => a + b))).name).toBe('TypeError');
    });

    test("may change its left side in place, and leaves the caller's seed alone", async () => {
      const seed = [-1];
      const all = from(range(3000))
        .map((value) => [value])
        .reduce((a, b) => (a.push(...b), a), seed);
      expect([await all, seed]).toEqual([[-1, ...range(3000)], [-1]]);
    });
  });

  describe('a built-in collector', () => {
    const everything = () =>
      allOf({
        count: counting(),
        sum: summing(),
        summary: summarizing(),
        list: toList(),
        set: toSet(),
        top: top(2),
        groups: groupingBy((value: number) => value % 2),
      });

    test('has its result for no values', async () => {
      const summary = { count: 0, sum: 0, min: Infinity, max: -Infinity, mean: NaN };
      expect(await upTo(0).collect(everything())).toEqual({
        count: 0,
        sum: 0,
        summary,
        list: [],
        set: new Set(),
        top: [],
        groups: new Map(),
      });
    });

    test('takes the values as they are, when it has no function', async () => {
      const { set, groups, ...rest } = await from([3, 2, 3, 8]).collect(everything());
      const summary = { count: 4, sum: 16, min: 2, max: 8, mean: 4 };
      expect(rest).toEqual({ count: 4, sum: 16, summary, list: [3, 2, 3, 8], top: [8, 3] });
      expect([[...set], ...groups]).toEqual([
        [3, 2, 8],
        [1, [3, 3]],
        [0, [2, 8]],
      ]);
    });

    test('nests, with keys in the order of their first appearance', async () => {
      const byAmount = groupingBy((order: (typeof ORDERS)[0]) => order.amount, counting());
      const groups = await from(ORDERS).collect(
        groupingBy((order) => order.country, allOf({ total: summing((order) => order.amount), byAmount })),
      );
      expect([...groups].map(([key, group]) => [key, group.total, ...group.byAmount.keys()])).toEqual([
        ['se', 12, 5, 7],
        ['de', 7, 7],
        ['fi', 1, 1],
      ]);
    });

    test('can be driven by hand, as any other collector can', () => {
      const collector = summing((text: string) => text.length);
      const [left, right] = ['ab', 'cde'].map((text) => collector.add(collector.create(), text));
      expect(collector.finish!(collector.merge(left, right))).toBe(5);
    });
  });

  test('summing keeps what rounding would take, and an infinite sum', async () => {
    expect(await from([1e100, ...Array(5000).fill(1), -1e100]).collect(summing())).toBe(5000);
    expect(await from([1, Infinity, 1]).collect(summing())).toBe(Infinity);
  });

  test('top puts the earlier of two equals first, and takes any count', async () => {
    expect(await upTo(50_000).collect(top(4, (value) => value % 20_000))).toEqual([
      19_999, 39_999, 19_998, 39_998,
    ]);
    const tops = allOf({ none: top(0), all: top(Infinity) });
    expect(await from(['b', 'c', 'a']).collect(tops)).toEqual({ none: [], all: ['c', 'b', 'a'] });
    expect(await upTo(3).collect(top(1, (value) => new Date(-value)))).toEqual([0]);
  });

  test.each<[string, unknown, RegExp]>([
    ['summing refuses a string', summing((value) => `${value}` as never), /take numbers/],
    ['top refuses NaN', top(1, () => NaN), /top compares/],
    ['groupingBy refuses a key that is an object', groupingBy((value) => [value]), /key of groupingBy/],
    ['toSet refuses a member that is an object', toSet((value) => [value]), /member of toSet/],
    ['toSet refuses a promise', toSet(() => Promise.reject(new Error('late'))), /gave a promise/],
    ['a custom add may not give a promise', { ...joining, add: () => Promise.resolve([]) }, /gave a promise/],
  ])('%s', async (_title, collector, message) => {
    const error = await failureOf(upTo(3).collect(collector as never));
    expect(error).toMatchObject({ name: 'TypeError', message: expect.stringMatching(message) });
  });

  test('a value that one member of allOf refuses is in no other, with onFailure', async () => {
    const values = from([1, 'two', 3] as number[]).with({ onFailure() {} });
    expect(await values.collect(allOf({ count: counting(), sum: summing() }))).toEqual({ count: 2, sum: 4 });
  });

  describe('a custom collector', () => {
    test('may be written with methods, and gives its accumulator if it has no finish', async () => {
      expect(await from(range(9000)).collect(joining)).toEqual(range(9000).map(String));
    });

    test.each([0, 3, 9000])('is finished once, for %i values', async (length) => {
      const text = await from(range(length)).collect({ ...joining, finish: (parts) => `[${parts.join()}]` });
      expect(text).toBe(JSON.stringify(range(length)));
    });

    test.each(['create', 'add', 'merge', 'finish'])('ends the run with what its %s throws', async (name) => {
      const collector = { ...joining, [name]: () => JSON.parse('{') };
      expect((await failureOf(from(range(9000)).collect(collector))).name).toBe('SyntaxError');
    });

    test.each([0, 1, 9000])('may not keep an instance in its accumulator, for %i values', async (length) => {
      const collector = {
        create: () => ({ inner: new (class Tally {})() }),
        add: (tally: object) => tally,
        merge: (left: object) => left,
        finish: () => 0,
      };
      await expect(upTo(length).collect(collector)).rejects.toThrow(SerializationError);
      const nested = allOf({ collector, count: counting() });
      await expect(upTo(length).collect(nested)).rejects.toThrow(/accumulator holds an instance/);
    });
  });
});
