import { newGates, passAsync } from '../support/gates';
import { failureOf, newPool } from '../support/pools';
import * as tasks from './fixtures/awaits';

// A worker learns from a task's first call that it awaits often, and follows later ones another way.
const CALLS = [1, 2, 3];

test('a task is followed into every kind of callback that it makes in a burst of awaits', async () => {
  const pool = newPool({ parallelism: 1 });
  for (const call of CALLS) expect([call, await pool.invoke(tasks.lostWays)]).toEqual([call, []]);
  expect(await Promise.all(CALLS.map(() => pool.invoke(tasks.lostWays)))).toEqual([[], [], []]);
});

test.each([1, 2])(
  'forks that are made in a burst are tasks of their own, on %i workers',
  async (parallelism) => {
    const pool = newPool({ parallelism });
    for (const call of CALLS)
      expect([call, await pool.invoke(tasks.forksInBurst)]).toEqual([call, [true, true, true]]);
  },
);

test('a job that another sets off in a burst stays itself', async () => {
  const pool = newPool({ parallelism: 1 });
  const gates = newGates();
  await pool.invoke(tasks.passBaton);
  const waiter = pool.invoke(tasks.awaitBaton, gates);
  await passAsync(gates);
  await pool.invoke(tasks.passBaton, gates);
  expect(await waiter).toBe(true);
});

test('a task hears of its cancellation in a burst', async () => {
  const pool = newPool({ parallelism: 1 });
  const gates = newGates();
  await pool.invoke(tasks.loopUntilCancelled);
  const job = pool.submit(tasks.loopUntilCancelled, [gates]);
  await passAsync(gates);
  job.cancel();
  expect(await pool.awaitQuiescence()).toBe(true);
});

test('a task that spins after a burst loses its thread at its timeout', async () => {
  const pool = newPool({ parallelism: 1, killAfter: 0 });
  await pool.invoke(tasks.spinAfterBurst, false);
  expect(await failureOf(pool.submit(tasks.spinAfterBurst, [true], { timeout: 50 }))).toMatchObject({
    name: 'TimeoutError',
  });
  expect(await pool.awaitQuiescence()).toBe(true);
});

test("a task's own AsyncLocalStorage works through a burst, and the next job does not see it", async () => {
  const pool = newPool({ parallelism: 1 });
  for (const user of CALLS)
    expect(await pool.invoke(tasks.useStorage, user)).toEqual([undefined, user, true]);
});

test('a fork or a job that starts in the burst of another is followed from its first await', async () => {
  const pool = newPool({ parallelism: 1 });
  for (const call of CALLS) {
    const outcomes = await Promise.all([
      pool.invoke(tasks.forksQuickly),
      pool.invoke(tasks.passBaton),
      pool.invoke(tasks.asksLate),
    ]);
    expect([call, outcomes, await pool.invoke(tasks.forksQuickly)]).toEqual([
      call,
      [true, undefined, true],
      true,
    ]);
  }
});

test('what an ended job has left behind does not become part of the task that wakes it in a burst', async () => {
  const pool = newPool({ parallelism: 1 });
  for (const call of CALLS) {
    await pool.invoke(tasks.leaveLoop);
    expect([call, await pool.invoke(tasks.wakeLoop)]).toEqual([call, false]);
  }
});

test('a task that has caught an overflow is still followed, and so is the next', async () => {
  const pool = newPool({ parallelism: 1, workerOptions: { resourceLimits: { stackSizeMb: 1 } } });
  expect(await pool.invoke(tasks.survivesOverflow)).toEqual(['RangeError', true]);
  expect(await pool.invoke(tasks.lostWays)).toEqual([]);
});
