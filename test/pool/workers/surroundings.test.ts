import { newPool } from '../../support/pools';
import { runNode } from '../../support/programs';

const scale = require.resolve('./fixtures/scale');

test("a task's line comes before its outcome, though a preload has printed", async () => {
  const program = `require('forkjoin-rx').commonPool()
    .invoke(() => (console.log('task'), console.error('task')))
    .then(() => process.exit(0));`;
  const { stdout, stderr } = await runNode(['-r', require.resolve('./fixtures/preload'), '-e', program]);
  for (const output of [stdout, stderr]) expect(output).toMatch(/preload 2\n(.*\n)*task\n/);
});

test.each([
  ['a script', [scale]],
  ['node -e', ['-e', `require(${JSON.stringify(scale)}).main()`, '--']],
])("a task's module parses the same arguments as in %s, and doesn't run its main", async (_what, args) => {
  expect(await runNode([...args, '--scale', '10'])).toEqual({ code: 0, stdout: '20 20\n', stderr: '' });
});

test('workerOptions.argv replaces the arguments', async () => {
  const pool = newPool({ parallelism: 1, workerOptions: { argv: ['--scale', 3] } });
  expect(await pool.invoke(() => process.argv.slice(2))).toEqual(['--scale', '3']);
  expect(() => newPool({ workerOptions: { argv: '--scale' } })).toThrow(
    'workerOptions.argv must be an array',
  );
});

test('with SHARE_ENV, each side sees what the other sets', async () => {
  const program = `const { SHARE_ENV: env } = require('node:worker_threads');
    const pool = new (require('forkjoin-rx').ForkJoinPool)({ parallelism: 1, workerOptions: { env } });
    pool.invoke(() => 0).then(async () => {
      process.env.QUESTION = 'six';
      await pool.invoke(() => (process.env.ANSWER = process.env.QUESTION + 'teen'));
      console.log(process.env.ANSWER);
    });`;
  expect(await runNode(['-e', program])).toEqual({ code: 0, stdout: 'sixteen\n', stderr: '' });
  expect(() => newPool({ workerOptions: { env: Symbol('other') } })).toThrow('an object or SHARE_ENV');
});
