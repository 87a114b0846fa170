import { RejectedExecutionError } from 'forkjoin-rx';
import { parallel } from 'forkjoin-rx/parallel';
import { failureOf, newPool, until } from '../support/pools';
import { sharedCopyOf, useExecutors } from './support';

const TYPES = [
  Int8Array,
  Uint8Array,
  Uint8ClampedArray,
  Int16Array,
  Uint16Array,
  Int32Array,
  Uint32Array,
  Float32Array,
  Float64Array,
  BigInt64Array,
  BigUint64Array,
];
/** Long enough for several workers. */
const LONG = 9001;

function randomWords(length: number) {
  const words = new Uint32Array(length);
  for (let index = 0, state = length + 1; index < length; index++) {
    state ^= state << 13;
    state ^= state >>> 17;
    words[index] = state ^= state << 5;
  }
  return words;
}

const randomDoubles = (length: number) => Float64Array.from(randomWords(length), (word) => word / 7 - 3e8);

/** `Object.is` tells -0 from 0, and is quicker than a matcher over this many elements. */
function firstDifference(actual: ArrayLike<unknown>, expected: ArrayLike<unknown>) {
  for (let index = 0; index < expected.length; index++)
    if (!Object.is(actual[index], expected[index])) return [index, actual[index], expected[index]];
  return undefined;
}

describe.each(useExecutors())('on %s, parallel.sort', (_name, pool) => {
  async function differenceFromOwnSort(array: InstanceType<(typeof TYPES)[number]> | Float64Array) {
    const expected = array.slice().sort();
    expect((await parallel.sort(array, { pool })) === array).toBe(true);
    return firstDifference(array, expected);
  }

  test.each(TYPES.map((Type) => [Type.name, Type] as const))(
    'sorts a %s of any bits as its own sort does',
    async (_type, Type) => {
      for (const length of [0, 1, 2, 25, 1000, LONG]) {
        const array = new Type(randomWords(2 * length).buffer, 0, length);
        expect(await differenceFromOwnSort(array)).toBeUndefined();
      }
    },
  );

  test.each([Float32Array, Float64Array])('puts -0 before 0, and every NaN last, in a %p', async (Type) => {
    const odd = [NaN, -0, 0, Infinity, -Infinity, -NaN, 5e-324, -5e-324, 1e-45, -1, Number.MAX_VALUE];
    for (const length of [20, LONG]) {
      const array = new Type(Array.from(randomWords(length), (word) => odd[word % odd.length]));
      new Uint8Array(array.buffer).fill(255, 0, 8);
      expect(await differenceFromOwnSort(array)).toBeUndefined();
    }
  });

  test.each<[string, (word: number, index: number) => number]>([
    ['all equal', () => -7],
    ['of two values', (word) => word % 2],
    ['in order', (_word, index) => index],
    ['in reverse', (_word, index) => -index],
    ['nearly all equal', (word, index) => (index % 1000 === 0 ? word : 5)],
    ['close together but for one', (word, index) => (index === 9 ? -2e9 : 1e9 + (word % 50))],
    ['apart only in their last bits', (word) => 1 + (word % 5000) * Number.EPSILON],
    ['powers of two', (word) => 2 ** (word % 31)],
  ])('sorts keys that are %s', async (_kind, key) => {
    for (const Type of [Float64Array, Int32Array])
      expect(await differenceFromOwnSort(new Type(Array.from(randomWords(LONG), key)))).toBeUndefined();
  });

  test.each([
    ['ordinary', (array: Float64Array) => array],
    ['shared', sharedCopyOf],
  ])('sorts a subarray of %s memory, and touches nothing around it', async (_kind, place) => {
    const whole = place(randomDoubles(LONG));
    const expected = whole.slice();
    expected.subarray(3, -3).sort();
    await parallel.sort(whole.subarray(3, -3), { pool });
    expect(firstDifference(whole, expected)).toBeUndefined();
  });

  test('sorts a Buffer', async () => {
    expect(String(await parallel.sort(Buffer.from('sorted'), { pool }))).toBe('deorst');
  });

  test('leaves the array as it was if its signal has aborted', async () => {
    const array = Int8Array.of(2, 1);
    expect(await failureOf(parallel.sort(array, { pool, signal: AbortSignal.abort('enough') }))).toBe(
      'enough',
    );
    expect([...array]).toEqual([2, 1]);
  });

  test('rejects if the array is detached meanwhile', async () => {
    const array = Int8Array.of(2, 1);
    const sorted = parallel.sort(array, { pool });
    structuredClone(array.buffer, { transfer: [array.buffer] });
    await expect(sorted).rejects.toThrow('detached');
  });
});

test('parallel.sort shares a long array out among three workers', async () => {
  const pool = newPool({ parallelism: 3 });
  await pool.broadcast(() => 0);
  const expected = randomDoubles(60_000).sort();
  do expect(firstDifference(await parallel.sort(randomDoubles(60_000), { pool }), expected)).toBeUndefined();
  while (pool.stats().stealCount === 0);
});

test('a closed pool refuses parallel.sort', async () => {
  const pool = newPool();
  await pool.close();
  await expect(parallel.sort(Int8Array.of(2, 1), { pool })).rejects.toThrow(RejectedExecutionError);
});

test('parallel.sort leaves the array as it was if its signal aborts meanwhile', async () => {
  const pool = newPool();
  await pool.broadcast(() => 0);
  const [array, controller] = [sharedCopyOf(randomDoubles(LONG)), new AbortController()];
  const sorted = parallel.sort(array, { pool, signal: controller.signal });
  controller.abort('enough');
  expect(await failureOf(sorted)).toBe('enough');
  await until(() => pool.isQuiescent);
  expect(firstDifference(array, randomDoubles(LONG))).toBeUndefined();
});
