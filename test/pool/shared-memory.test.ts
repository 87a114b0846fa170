import { runNode } from '../support/programs';

// Unless the library has them collected, each of these keeps about a gigabyte.
test.each([
  '160 calls that each return a shared buffer of 8 MB',
  'a task forks over 160 shared buffers of 8 MB',
])('memory levels off: %s', async (life) => {
  const { stdout } = await runNode([require.resolve('../bench/workers/server-life'), life]);
  expect(JSON.parse(stdout).megabytes).toBeLessThan(600);
});
