import { viaThief } from '../../pool/fixtures/tasks';
import { collect, range } from '../../pool/support';
import { newGates, open, pass, passAsync } from '../../support/gates';
import { newPool, until } from '../../support/pools';
import { fib, mark } from '../../task/fixtures/basics';
import * as tasks from '../../task/fixtures/stealing';

test.each([2, 4])(
  'a steal happens while the main thread is blocked, from the start of %i workers',
  async (parallelism) => {
    const pool = newPool({ parallelism });
    const gates = newGates();
    const job = pool.invoke(tasks.occupyAll, gates, parallelism);
    pass(gates, 0, parallelism);
    open(gates, 1);
    expect(new Set(await job).size).toBe(parallelism);
    expect(pool.stats().stealCount).toBe(parallelism - 1);
  },
);

describe.each([2, 3])(
  '300 forks made just before a long leaf are all stolen, with %i workers',
  (parallelism) => {
    test('on a cold pool', async () => {
      expect(await newPool({ parallelism }).invoke(tasks.fanOut, newGates(), 300, 0)).toBe(300);
    });

    test('right after a fine-grained recursion', async () => {
      const pool = newPool({ parallelism });
      await pool.broadcast(fib, 1);
      for (const recursion of [25, 22]) {
        expect(await pool.invoke(tasks.fanOut, newGates(), 300, recursion)).toBe(300);
      }
    });
  },
);

test('a thief takes the oldest fork first', async () => {
  expect(await newPool().invoke(tasks.stealingOrder, newGates())).toEqual([1, 2, 3, 4, 5, 6, 7, 8, 9, 10]);
});

test('many jobs that fork at once keep their results apart', async () => {
  const pool = newPool({ parallelism: 4 });
  const sizes = Array.from({ length: 60 }, (_, index) => index % 20);
  expect(await Promise.all(sizes.map((n) => pool.invoke(fib, n)))).toEqual(sizes.map((n) => fib(n)));
});

describe('a join whose fork was stolen', () => {
  test('helps the thief', async () => {
    const [joiner, helper] = await newPool().invoke(tasks.helpThief, newGates());
    expect(helper).toBe(joiner);
  });

  test("sleeps rather than take another job's fork, or a new call", async () => {
    const pool = newPool({ parallelism: 3 });
    const gates = newGates();
    const jobs = [pool.invoke(tasks.joinStolen, gates)];
    await passAsync(gates, 0);
    jobs.push(pool.invoke(tasks.offerFork, gates));
    await passAsync(gates, 3);
    jobs.push(pool.invoke(mark, gates, 4));
    open(gates, 1);
    await until(() => pool.stats().runningCount === 2);
    expect(gates[4]).toBe(0);
    open(gates, 2);
    await passAsync(gates, 4, 2);
    open(gates, 5);
    await Promise.all(jobs);
  });

  test('gives the promise that a function returned on the thief, without waiting for it', async () => {
    expect((await newPool().invoke(tasks.joinStolenPromise, newGates())).sort()).toEqual([0, 1]);
  });
});

test.each(['invokeAll', 'join', 'join after an await'])(
  'async forks spread over the workers: %s',
  async (how) => {
    const pool = newPool();
    await pool.broadcast(tasks.spread, newGates(), 0, how);
    const workers = await pool.invoke(tasks.spread, newGates(), 40, how);
    expect(new Set(workers)).toEqual(new Set([0, 1]));
  },
);

describe('a fork of a task whose module the thief has not loaded', () => {
  test('is stolen once an idle thief has loaded it', async () => {
    expect((await newPool().invoke(tasks.forkLate, newGates())).sort()).toEqual([0, 1]);
  });

  test('is passed over by a thief that is in a join', async () => {
    const pool = newPool();
    const gates = newGates();
    const job = pool.invoke(tasks.joinLate, gates);
    await passAsync(gates, 0);
    await until(() => pool.stats().runningCount === 1);
    open(gates, 1);
    const [owner, runner] = await job;
    expect(runner).toBe(owner);
  });

  test('runs on its owner if the thief fails to load it', async () => {
    const pool = newPool();
    const gates = newGates();
    await pool.broadcast(tasks.refuseLate, gates);
    expect(await pool.invoke(tasks.forkLateAlone, gates)).toBe(true);
    expect(gates[0]).toBe(20);
  });
});

test('a lone fork is still stolen while a stream keeps every other worker busy', async () => {
  const pool = newPool();
  const gates = newGates();
  // Each value takes a while until the fork has been stolen, so the lane is never empty before that.
  const waitABit = (_: number, words: Int32Array) => Atomics.wait(words, 3, 0, 10);
  const job = pool.invoke(viaThief, gates, 'echo', 'stolen');
  const results = collect(pool.map(range(4000), waitABit, { args: [gates] }));
  expect(await job).toBe('stolen');
  expect(await results).toContain('not-equal');
  expect(pool.stats().stealCount).toBe(1);
});
