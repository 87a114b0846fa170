import { newGates } from '../../support/gates';
import { failureOf, newPool } from '../../support/pools';
import * as tasks from '../fixtures/values';
import { sharedPool } from '../support';

const pool = sharedPool({ parallelism: 2 });

describe('the outcome of a stolen fork', () => {
  test('a Buffer stays a Buffer', async () => {
    const buffer = await pool.invoke(tasks.resultOfThief, newGates(), 'buffer');
    expect([Buffer.isBuffer(buffer), String(buffer)]).toEqual([true, 'text']);
  });

  test('a moved buffer arrives', async () => {
    expect([...(await pool.invoke(tasks.resultOfThief, newGates(), 'moved'))]).toEqual([1, 2, 3]);
  });

  test('a shared buffer that the thief made arrives shared', async () => {
    const view = await pool.invoke(tasks.resultOfThief, newGates(), 'shared');
    expect([String(view.buffer), ...view]).toEqual(['[object SharedArrayBuffer]', 9, 9]);
  });

  test('80 MB arrive', async () => {
    expect(await pool.invoke(tasks.resultOfThief, newGates(), 'large')).toEqual([80 << 20, 7]);
  });

  test("an error keeps its class, cause, fields and the thief's stack", async () => {
    const { isRangeError, error } = await pool.invoke(tasks.errorOfThief, newGates());
    expect(isRangeError).toBe(true);
    expect(error).toMatchObject({ message: 'x', code: 'E1', retry: 3, cause: { message: 'why' } });
    expect(error.stack).toMatch(/failure.*values\.js/);
  });

  test.each([
    ['function', /of make .*result\.call is a function/],
    ['outOfBounds', /of make .*result\.view is a view that is out of bounds/],
  ])('one that cannot cross fails the join, naming the task and the path: %s', async (kind, message) => {
    expect(await failureOf(pool.invoke(tasks.resultOfThief, newGates(), kind))).toMatchObject({
      name: 'SerializationError',
      message: expect.stringMatching(message),
    });
  });
});

describe('the arguments of a fork', () => {
  test.each(['function', 'instance', 'symbol', 'blob', 'outOfBounds', 'huge'])(
    '%s: it runs on its owner, and later forks are still stolen',
    async (kind) => {
      expect(await pool.invoke(tasks.forkUnshareable, newGates(), kind)).toEqual({
        length: 5,
        isOnOwner: true,
      });
    },
  );

  test.each([100, 100_000, 10_000_000])('%i bytes go to a thief', async (length) => {
    expect(await newPool().invoke(tasks.forkLarge, newGates(), length)).toBe(length);
  });

  test('more bytes than shared memory has room for are no error', async () => {
    const sums = Array.from({ length: 40 }, (_, index) => index << 20);
    expect(await newPool().invoke(tasks.forkManyLarge, newGates(), 40, 1 << 20)).toEqual(sums);
  });

  test('a shared buffer made inside a task is shared with the thief', async () => {
    for (let round = 0; round < 20; round++) {
      expect(await pool.invoke(tasks.shareFromInside, undefined, 2)).toEqual([1, 1]);
    }
  });
});
