import { directExecutor, type Executor, ForkJoinPool } from 'forkjoin-rx';
import { setImmediate as turn } from 'node:timers/promises';

export { Counter, failAfter, iterate, letRun, observe, range, until } from '../flow/support';

/** Too many values for any run to reach the end of. */
export const ENDLESS = 1e15;

/** A pool of two for the tests of one file, and the direct executor. Closing the pool shows that no run was left open. */
export function useExecutors(): [name: string, executor: Executor][] {
  const pool = new ForkJoinPool({ parallelism: 2 });
  afterAll(() => pool.close());
  return [
    ['a pool', pool],
    ['the direct executor', directExecutor()],
  ];
}

/** Gives a count once it has stayed the same while the executor ran many other calls. One that never does times out. */
export async function whenSteady(executor: Executor, count: () => number) {
  for (let last = count(), rounds = 0; ;) {
    await executor.invoke(() => 0);
    await turn();
    const now = count();
    rounds = now === last ? rounds + 1 : 0;
    if (rounds === 100) return now;
    last = now;
  }
}

export function sharedCopyOf(values: ArrayLike<number>) {
  const array = new Float64Array(new SharedArrayBuffer(8 * values.length));
  array.set(values);
  return array;
}
