import { failureOf, newPool } from '../../support/pools';
import { fib } from '../fixtures/basics';
import endless from '../fixtures/endless';

describe.each([1, 2])(
  'an endless recursion on %i workers gives RangeError, and the pool lives',
  (parallelism) => {
    test.each(Object.keys(endless))('%s', async (name) => {
      // A new pool, since code that has never run needs more stack. The end of a small stack is reached sooner.
      const pool = newPool({ parallelism, workerOptions: { resourceLimits: { stackSizeMb: 1 } } });
      expect(await failureOf(pool.invoke(endless[name]))).toMatchObject({
        name: 'RangeError',
        message: expect.stringContaining('call stack'),
      });
      expect(await pool.invoke(fib, 15)).toBe(610);
      expect(pool.stats()).toMatchObject({ poolSize: parallelism, queuedTaskCount: 0 });
    });
  },
);
