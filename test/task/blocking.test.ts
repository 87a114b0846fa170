import { managedBlock } from 'forkjoin-rx';
import { newGates, open, passAsync } from '../support/gates';
import { failureOf, newPool, until } from '../support/pools';
import { fib, hold } from './fixtures/basics';
import * as tasks from './fixtures/blocking';

const six = (pool, task, gates = newGates()) => Array.from({ length: 6 }, () => pool.invoke(task, gates, 6));

test('six tasks that wait for each other finish on a pool of two, and the spares then retire', async () => {
  const pool = newPool();
  expect(new Set(await Promise.all(six(pool, tasks.meet))).size).toBe(6);
  await until(() => pool.stats().poolSize === 2);
  expect(await pool.invoke(fib, 15)).toBe(610);
});

test.each([1, 2])('six forks that wait for each other finish on a pool of %i, twice', async (parallelism) => {
  const pool = newPool({ parallelism });
  for (let round = 0; round < 2; round++) {
    expect(new Set(await pool.invoke(tasks.meetInForks, newGates(), 6)).size).toBe(6);
  }
});

test('an async task may block after an await, if no other is suspended on its worker', async () => {
  expect(new Set(await Promise.all(six(newPool(), tasks.meetAfterAwait))).size).toBe(6);
});

test('a spare runs other work while the only worker blocks', async () => {
  const pool = newPool({ parallelism: 1 });
  const gates = newGates();
  const blocked = pool.invoke(tasks.meet, gates, 2);
  expect(await pool.invoke(fib, 15)).toBe(610);
  expect(pool.stats()).toMatchObject({ poolSize: 2, activeCount: 1, runningCount: 0 });
  open(gates, 0);
  expect(await blocked).toBe(0);
});

test('at maximumPoolSize, the block that would leave no worker running is refused', async () => {
  const pool = newPool({ maximumPoolSize: 3 });
  const gates = newGates();
  const jobs = Array.from({ length: 3 }, () => pool.invoke(tasks.meet, gates, 4));
  expect(await failureOf(Promise.race(jobs))).toMatchObject({
    name: 'RejectedExecutionError',
    message: expect.stringContaining('Raise maximumPoolSize'),
  });
  expect(pool.stats().poolSize).toBe(3);
  open(gates, 0);
  await Promise.allSettled(jobs);
});

test('with no spare to be had, a block goes ahead while another worker runs', async () => {
  const pool = newPool({ maximumPoolSize: 2 });
  const gates = newGates();
  expect((await Promise.all([0, 1].map(() => pool.invoke(tasks.meet, gates, 2)))).sort()).toEqual([0, 1]);
});

test('a block that would freeze a suspended task is refused, and that task goes on', async () => {
  const pool = newPool({ parallelism: 1 });
  const gates = newGates();
  const suspended = pool.invoke(tasks.suspend, gates);
  await passAsync(gates, 1);
  expect(await failureOf(pool.invoke(tasks.meet, gates, 2))).toMatchObject({
    name: 'RejectedExecutionError',
    message: expect.stringMatching(/freeze the 1 async.*await instead/),
  });
  open(gates, 2);
  await suspended;
});

test('so is a block in a stolen fork, whose joiner would freeze one', async () => {
  const pool = newPool();
  const gates = newGates();
  const held = pool.invoke(hold, gates, 4, 3);
  await passAsync(gates, 4);
  const suspended = pool.invoke(tasks.suspend, gates);
  await passAsync(gates, 1);
  expect(await failureOf(pool.invoke(tasks.joinBlocked, gates))).toMatchObject({
    name: 'RejectedExecutionError',
    message: expect.stringContaining('a worker that joins this job'),
  });
  open(gates, 2);
  await Promise.all([held, suspended]);
});

test('a blocked task notices cancellation', async () => {
  const pool = newPool({ parallelism: 1 });
  const gates = newGates();
  const job = pool.submit(tasks.meet, [gates, 2]);
  await passAsync(gates, 0);
  job.cancel();
  await failureOf(job);
  expect(await pool.awaitQuiescence()).toBe(true);
});

test('what block throws fails the task, and the worker no longer counts as blocked', async () => {
  const pool = newPool({ parallelism: 1 });
  expect((await failureOf(pool.invoke(tasks.failToBlock))).message).toBe('bad block');
  await until(() => pool.stats().poolSize === 1);
});

test('block is called until it returns true or isReleasable does, in a pool or outside', async () => {
  const pool = newPool({ parallelism: 1 });
  for (const [releasableAt, trueAt, calls] of [
    [0, 9, 0],
    [3, 9, 3],
    [9, 2, 2],
  ]) {
    expect(tasks.callsOf(releasableAt, trueAt)).toBe(calls);
    expect(await pool.invoke(tasks.callsOf, releasableAt, trueAt)).toBe(calls);
  }
});

test('managedBlock names a missing method', () => {
  expect(() => managedBlock(undefined)).toThrow("managedBlock's isReleasable must be a function");
  expect(() => managedBlock({ isReleasable: () => true })).toThrow("managedBlock's block must be a function");
});
