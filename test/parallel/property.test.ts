import { directExecutor } from 'forkjoin-rx';
import { newPool, until } from '../support/pools';
import { runNode } from '../support/programs';
import { checkAgainstLoop } from './fixtures/property';

describe('a drawn pipeline gives the values, first match, first error and failures of a plain loop', () => {
  test('on pools of one, two and three workers that steal from each other', async () => {
    const pools = [1, 2, 3].map((parallelism) => newPool({ parallelism }));
    await Promise.all(pools.map((pool) => pool.broadcast(() => 0)));
    const stolenCases = await checkAgainstLoop([...pools, pools[1]], { seed: 1, numRuns: 200 });
    expect(stolenCases).toBeGreaterThan(10);
    await until(() => pools.every((pool) => pool.isQuiescent));
  });

  test('on the direct executor', async () => {
    await expect(checkAgainstLoop([directExecutor()], { seed: 2, numRuns: 100 })).resolves.toBe(0);
  });

  test('where code generation is forbidden', async () => {
    const program = `
      const { directExecutor, ForkJoinPool } = require('forkjoin-rx');
      const { checkAgainstLoop } = require(${JSON.stringify(require.resolve('./fixtures/property'))});
      const pool = new ForkJoinPool({ parallelism: 2 });
      checkAgainstLoop([pool, pool, directExecutor()], { seed: 3, numRuns: 150, onlyTasks: true })
        .then((stolenCases) => console.log(stolenCases > 0));`;
    const outcome = await runNode(['--disallow-code-generation-from-strings', '-e', program]);
    expect(outcome).toEqual({ code: 0, stdout: 'true\n', stderr: '' });
  });
});
