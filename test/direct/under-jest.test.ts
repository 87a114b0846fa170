import { join } from 'node:path';
import { runNode } from '../support/programs';

test("with a set-up file, jest's mocks and coverage reach tasks and inline functions", async () => {
  const rootDir = join(__dirname, 'fixtures', 'project');
  const config = {
    rootDir,
    setupFiles: ['./set-up.js'],
    transformIgnorePatterns: ['node_modules', 'dist'],
    collectCoverageFrom: ['app.js'],
    coverageReporters: ['none'],
  };
  const flags = ['-i', '--coverage', '--json', `--config=${JSON.stringify(config)}`];
  const { stdout } = await runNode([require.resolve('jest/bin/jest'), ...flags]);
  const { numPassedTests, coverageMap } = JSON.parse(stdout);
  expect(numPassedTests).toBe(1);
  // The calls of convert, convertAll and the filter.
  expect(Object.values(coverageMap[join(rootDir, 'app.js')].f)).toEqual([2, 1, 3]);
});
