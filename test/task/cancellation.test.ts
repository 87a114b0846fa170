import { taskSignal, throwIfCancelled } from 'forkjoin-rx';
import { newGates, passAsync } from '../support/gates';
import { failureOf, newPool } from '../support/pools';
import * as tasks from './fixtures/cancellation';
import { sharedPool, states } from './support';

const WAYS = ['loop', 'loopAfterAwait', 'forkLoop', 'sleep', 'sleepAfterAwait', 'inFork'];

describe.each([1, 2])('cancelling a job on %i workers', (parallelism) => {
  const pool = sharedPool({ parallelism });

  test.each(WAYS)('reaches %s, and not a task that awaits beside it', async (name) => {
    const gates = newGates();
    const bystander = pool.invoke(tasks.bystander, gates);
    await passAsync(gates, 2);
    const job = pool.submit(tasks[name], [gates]);
    await passAsync(gates, 0);
    job.cancel();
    expect((await failureOf(job)).name).toBe('CancellationError');
    expect(await bystander).toBe(false);
  });
});

describe('cancelling a fork that runs', () => {
  const pool = sharedPool({ parallelism: 2 });

  test.each(WAYS)('reaches %s on a thief, and does not fail the job', async (name) => {
    expect(await pool.invoke(tasks.cancelStolen, newGates(), name)).toEqual({
      answer: true,
      state: states.cancelled,
    });
  });

  test.each(['sleep', 'sleepAfterAwait', 'inFork'])(
    'reaches %s on its owner, and not its parent',
    async (name) => {
      const alone = newPool({ parallelism: 1 });
      for (let round = 0; round < 2; round++) {
        expect(await alone.invoke(tasks.cancelSuspended, newGates(), name)).toBe('CancellationError');
      }
    },
  );

  test.each([[[true, false]], [[false, true]]])('is what a failure in invokeAll does: %j', async (order) => {
    expect(await pool.invoke(tasks.failBesideSpinner, newGates(), order)).toBe('bad');
  });
});

test('outside a pool nothing is ever cancelled', () => {
  expect(throwIfCancelled).not.toThrow();
  expect(taskSignal().aborted).toBe(false);
});
