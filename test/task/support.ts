import type { ForkJoinPoolOptions } from 'forkjoin-rx';
import { directExecutor, ForkJoinPool } from 'forkjoin-rx';

/** A pool that the tests of one `describe` share. Each must leave it with nothing to do. */
export function sharedPool(options: ForkJoinPoolOptions) {
  const pool = new ForkJoinPool(options);
  afterEach(async () => expect(await pool.awaitQuiescence({ timeout: 30_000 })).toBe(true));
  afterAll(() => (pool.shutdownNow(), pool.close()));
  return pool;
}

export const POOLS: [string, ForkJoinPoolOptions][] = [
  ['on one worker', { parallelism: 1 }],
  ['on three workers', { parallelism: 3 }],
  ['on two workers in async mode', { parallelism: 2, asyncMode: true }],
];

export const ISOLATED: [string, ForkJoinPoolOptions] = [
  'under checkIsolation',
  { parallelism: 2, checkIsolation: true },
];

/** Declares the same tests for direct calls, the direct executor and several kinds of pool. */
export function everywhere(declare: (run) => void) {
  describe('outside a pool', () => declare(async (task, ...args) => task(...args)));
  describe('on the direct executor', () =>
    declare((task, ...args) => directExecutor().invoke(task, ...args)));
  describe.each([...POOLS, ISOLATED])('%s', (_, options) => {
    const pool = sharedPool(options);
    declare((task, ...args) => pool.invoke(task, ...args));
  });
}

const NOT_DONE = {
  isDone: false,
  isCancelled: false,
  isCompletedNormally: false,
  isCompletedAbnormally: false,
  error: undefined,
};

export const states = {
  notDone: NOT_DONE,
  succeeded: { ...NOT_DONE, isDone: true, isCompletedNormally: true },
  failed: { ...NOT_DONE, isDone: true, isCompletedAbnormally: true, error: 'SyntaxError' },
  cancelled: {
    ...NOT_DONE,
    isDone: true,
    isCancelled: true,
    isCompletedAbnormally: true,
    error: 'CancellationError',
  },
};
