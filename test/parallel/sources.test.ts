import { LinkedTransferQueue, SerializationError } from 'forkjoin-rx';
import { parallel, toList } from 'forkjoin-rx/parallel';
import { Readable } from 'node:stream';
import { failureOf } from '../support/pools';
import * as tasks from './fixtures/tasks';
import { Counter, failAfter, iterate, range, sharedCopyOf, useExecutors } from './support';

const { MAX_SAFE_INTEGER: MAX, MIN_SAFE_INTEGER: MIN } = Number;

function* reusing(count: number) {
  const row = { id: 0 };
  for (; row.id < count; row.id++) yield row;
}

describe.each(useExecutors())('on %s', (_name, pool) => {
  test.each([
    [-2, 2, [-2, -1, 0, 1]],
    [-0, 1, [0]],
    [3, 3, []],
    [3, 1, []],
    [MAX - 2, MAX, [MAX - 2, MAX - 1]],
    [MIN, MIN + 2, [MIN, MIN + 1]],
  ])('range(%d, %d) gives %j', async (start, end, values) => {
    expect(await parallel.range(start, end).with({ pool }).toArray()).toEqual(values);
  });

  test('a range that is longer than the largest safe integer can be searched', async () => {
    const all = parallel.range(MIN, MAX).with({ pool });
    expect(await all.find((value, wanted) => value === wanted, MIN + 100_001)).toBe(MIN + 100_001);
  });

  test.each<[string, () => Iterable<unknown> | AsyncIterable<unknown>, unknown[]]>([
    [
      'an array with holes and nothings',
      () => Object.assign([null], { 2: undefined }),
      [null, undefined, undefined],
    ],
    ['an array of promises', () => [Promise.resolve(1), 2], [1, 2]],
    ['a string', () => 'a😀', ['a', '😀']],
    ['a Map', () => new Map([[1, { a: 2 }]]), [[1, { a: 2 }]]],
    ['a Buffer', () => Buffer.from('abc').subarray(1), [98, 99]],
    ['a BigInt64Array', () => BigInt64Array.of(-1n, 2n), [-1n, 2n]],
    ['an empty typed array', () => new Float32Array(0), []],
    ['a Node stream', () => Readable.from(['a', 'b']), ['a', 'b']],
    ['another pipeline', () => parallel.range(0, 3).map(tasks.double).with({ pool }), [0, 2, 4]],
  ])('%s gives its values', async (_source, make, values) => {
    expect(await parallel(make()).with({ pool }).toArray()).toEqual(values);
  });

  test('a typed array of many pieces is read in order, and stays with the caller', async () => {
    const array = Float64Array.from(range(300_000));
    const found = parallel(array).filter((value) => value % 50_000 === 0);
    expect(await found.with({ pool }).toArray()).toEqual(range(6).map((index) => index * 50_000));
    expect(array).toHaveLength(300_000);
  });

  test('a typed array on shared memory is read where it is', async () => {
    const array = sharedCopyOf([1, 0, 0, 0]);
    const passOn = (value: number, same: Float64Array) => ((same[value] = value + 1), value);
    const values = parallel(array).map(passOn, array).with({ pool, concurrency: 1 });
    expect(await values.collect(toList())).toEqual([1, 2, 3, 4]);
  });

  test('nothing is read until a pipeline is ended, and each run reads the source again', async () => {
    const source = { [Symbol.iterator]: jest.fn(() => range(3).values()) };
    const values = parallel(source).with({ pool });
    const doubled = values.map(tasks.double);
    expect(source[Symbol.iterator]).not.toHaveBeenCalled();
    const results = await Promise.all([doubled.toArray(), values.toArray(), doubled.count()]);
    expect(results).toEqual([[0, 2, 4], [0, 1, 2], 3]);
  });

  test("a slow source's values don't wait for a piece to fill", async () => {
    const queue = new LinkedTransferQueue<number>();
    const values = parallel(queue).map(tasks.double).with({ pool })[Symbol.asyncIterator]();
    for (const value of range(50)) {
      queue.offer(value);
      expect(await values.next()).toEqual({ done: false, value: value * 2 });
    }
    queue.close();
    expect((await values.next()).done).toBe(true);
  });

  test('a search ends at its match, though the source then stays silent', async () => {
    const queue = new LinkedTransferQueue<number>();
    for (const value of range(100)) queue.offer(value);
    expect(
      await parallel(queue)
        .with({ pool })
        .find((value) => value === 99),
    ).toBe(99);
  });

  test('a source that reuses an object gives each state of it', async () => {
    const ids = parallel(reusing(5000)).map((row) => row.id);
    expect(await ids.with({ pool }).toArray()).toEqual(range(5000));
  });

  test('a source that reuses a large buffer gives each state of it', async () => {
    function* chunks() {
      const chunk = Buffer.alloc(100_000);
      for (const value of range(40)) yield chunk.fill(value);
    }
    const lasts = parallel(chunks()).map((chunk) => chunk.at(-1));
    expect(await lasts.with({ pool }).toArray()).toEqual(range(40));
  });

  test('onFailure gets an object that its source reuses as it was when it failed', async () => {
    const failed: number[] = [];
    await parallel(reusing(500))
      .with({ pool, onFailure: (_error, row) => failed.push(row.id) })
      .forEach((row) => row.id % 200 === 7 && JSON.parse('{'));
    expect(failed).toEqual([7, 207, 407]);
  });

  test("a source's error comes after its values, and never goes to onFailure", async () => {
    const [error, onFailure] = [new Error('source'), jest.fn()];
    const values = parallel(failAfter(range(500), error)).with({ pool, onFailure });
    expect(await iterate(values).ended).toEqual({ values: range(500), error });
    expect(onFailure).not.toHaveBeenCalled();
  });

  test("a source value that can't cross ends the run after those before it", async () => {
    const { values, error } = await iterate(parallel([1, 2, { call() {} }, 4]).with({ pool })).ended;
    expect(values).toEqual([1, 2]);
    expect(error).toBeInstanceOf(SerializationError);
    expect(error!.message).toContain('value.call');
  });

  test("a source value that can't cross is skipped with onFailure", async () => {
    const [bad, onFailure] = [Symbol('bad'), jest.fn()];
    expect(await parallel([1, bad, 3]).with({ pool, onFailure }).toArray()).toEqual([1, 3]);
    expect(onFailure.mock.calls).toEqual([[expect.any(SerializationError), bad]]);
  });

  test("a step's error closes the source", async () => {
    const source = new Counter();
    const error = await failureOf(parallel(source).map(tasks.refuse, 5).with({ pool }).count());
    expect([error.message, source.returned]).toEqual(['refused 5', 1]);
  });

  test('an end settles only when the source has cleaned up, and not with what that gives', async () => {
    let isClean = false;
    async function* source() {
      try {
        yield* new Counter();
      } finally {
        await new Promise(setImmediate);
        isClean = true;
      }
    }
    expect(await parallel(source()).take(3).with({ pool }).forEach(tasks.double)).toBeUndefined();
    expect(isClean).toBe(true);
  });
});
