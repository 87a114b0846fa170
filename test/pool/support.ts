import type { ForkJoinPool } from 'forkjoin-rx';
import { newGates, open, passAsync } from '../support/gates';
import { Gate, hold } from './fixtures/tasks';

export function range(length: number) {
  return Array.from({ length }, (_, index) => index);
}

export async function collect<T>(values: AsyncIterable<T>, into: T[] = []) {
  for await (const value of values) into.push(value);
  return into;
}

/** Puts every worker in a task that stays until `release`. */
export async function occupy(pool: ForkJoinPool) {
  const gates = newGates();
  const jobs = range(pool.parallelism).map(() => pool.submit(hold, [gates, 'held']));
  await passAsync(gates, Gate.Started, pool.parallelism);
  return { jobs, release: () => open(gates, Gate.Release) };
}

/** The getters of a job that are true. */
export function statesOf(job: object) {
  return ['isDone', 'isCancelled', 'isCompletedNormally', 'isCompletedAbnormally'].filter(
    (name) => job[name],
  );
}
