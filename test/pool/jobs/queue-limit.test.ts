import { RejectedExecutionError } from 'forkjoin-rx';
import { newGates, open, passAsync } from '../../support/gates';
import { failureOf, newPool } from '../../support/pools';
import { echo } from '../fixtures/tasks';
import { waitForGate } from '../lanes/fixtures/tasks';
import { collect, occupy, range } from '../support';

const REFUSAL = { name: 'RejectedExecutionError', message: expect.stringContaining('maxQueueSize') };

test('every kind of call past the limit is refused, and the others run', async () => {
  const pool = newPool({ maxQueueSize: 3 });
  const { release } = await occupy(pool);
  const waiting = range(3).map((index) => pool.invoke(echo, index));
  const calls = [pool.invoke(echo, 0), pool.submit(echo, [0]), pool.invokeAny(echo, [[0]])];
  expect(await Promise.all(calls.map(failureOf))).toMatchObject([REFUSAL, REFUSAL, REFUSAL]);
  expect(() => pool.execute(echo, 0)).toThrow(RejectedExecutionError);
  expect(pool.stats()).toMatchObject({ queuedSubmissionCount: 3, failedCount: 0 });
  release();
  expect([await Promise.all(waiting), await pool.invoke(echo, 3)]).toEqual([[0, 1, 2], 3]);
});

test('invokeAll is taken whole or not at all', async () => {
  const pool = newPool({ maxQueueSize: 3 });
  const { release } = await occupy(pool);
  const lists = (count: number) => range(count).map((index): [number] => [index]);
  expect(await failureOf(pool.invokeAll(echo, lists(4)))).toMatchObject(REFUSAL);
  expect(pool.stats().queuedSubmissionCount).toBe(0);
  const all = pool.invokeAll(echo, lists(3));
  release();
  expect(await all).toMatchObject([{ value: 0 }, { value: 1 }, { value: 2 }]);
});

test('a call that is cancelled, from anywhere in the queue, makes room', async () => {
  const pool = newPool({ maxQueueSize: 3 });
  const { release } = await occupy(pool);
  const jobs = range(3).map((index) => pool.submit(echo, [index]));
  jobs[1].cancel();
  const next = pool.invoke(echo, 'next');
  expect(await failureOf(pool.invoke(echo, 0))).toMatchObject(REFUSAL);
  release();
  expect(await next).toBe('next');
});

test('calls that have started take no room, however many await', async () => {
  const pool = newPool({ maxQueueSize: 1 });
  const gates = newGates();
  const calls = [];
  for (const index of range(20)) {
    calls.push(pool.invoke(waitForGate, index, gates));
    await passAsync(gates, 0, index + 1);
  }
  open(gates, 1);
  expect(await Promise.all(calls)).toEqual(range(20));
});

test('a stream is never refused, and takes no room', async () => {
  const pool = newPool({ maxQueueSize: 2 });
  const { release } = await occupy(pool);
  const before = collect(pool.map(range(100), echo));
  const calls = [pool.invoke(echo, 1), pool.invoke(echo, 2)];
  const after = collect(pool.map(range(100), echo));
  release();
  expect(await Promise.all([before, ...calls, after])).toEqual([range(100), 1, 2, range(100)]);
});

test('with 0, a call is taken only while a worker is free', async () => {
  const pool = newPool({ maxQueueSize: 0 });
  for (const index of range(100)) expect(await pool.invoke(echo, index)).toBe(index);
  const { release } = await occupy(pool);
  expect(await failureOf(pool.invoke(echo, 0))).toMatchObject(REFUSAL);
  release();
});
