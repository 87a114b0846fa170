import { ForkJoinPool, type ForkJoinPoolOptions } from 'forkjoin-rx';
import { setImmediate } from 'node:timers/promises';

const pools: ForkJoinPool[] = [];

/** A pool of two workers, unless told otherwise, that is stopped after the current test. */
export function newPool(options: ForkJoinPoolOptions = {}) {
  const pool = new ForkJoinPool({ parallelism: 2, ...options });
  pools.push(pool);
  return pool;
}

afterEach(async () => {
  for (const pool of pools) pool.shutdownNow();
  await Promise.all(pools.splice(0).map((pool) => pool.close()));
});

/** Waits for a state that no event announces. The test's timeout bounds it. */
export async function until(condition: () => boolean) {
  while (!condition()) await setImmediate();
}

/** What a promise rejects with. */
export function failureOf(promise: PromiseLike<unknown>) {
  return Promise.resolve(promise).then(
    (value) => Promise.reject(new Error(`Expected a rejection, but got ${String(value)}.`)),
    (error) => error,
  );
}
