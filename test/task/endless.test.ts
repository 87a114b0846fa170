import { failureOf } from '../support/pools';
import { fib } from './fixtures/basics';
import * as endless from './fixtures/endless';
import { sharedPool } from './support';

describe.each([1, 2])(
  'an endless recursion on %i workers gives RangeError, and the pool lives',
  (parallelism) => {
    // The end of a small stack is like the end of a large one, and is reached sooner.
    const pool = sharedPool({ parallelism, workerOptions: { resourceLimits: { stackSizeMb: 1 } } });

    test.each(Object.keys(endless).filter((name) => name !== 'default'))('%s', async (name) => {
      expect(await failureOf(pool.invoke(endless[name]))).toMatchObject({
        name: 'RangeError',
        message: expect.stringContaining('call stack'),
      });
      expect(await pool.invoke(fib, 15)).toBe(610);
      expect(pool.stats()).toMatchObject({ poolSize: parallelism, queuedTaskCount: 0 });
    });
  },
);
