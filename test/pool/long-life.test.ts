import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { newPool } from '../support/pools';
import { runNode } from '../support/programs';
import { forkOverManyBuffers } from './fixtures/inside';

// A compiler thread holds the objects that it is looking at, for as long as it takes.
const PROGRAM = ['--expose-gc', '--no-concurrent-recompilation', require.resolve('./fixtures/long-life')];

test.each([
  ["the first request's store is let go of, and onError does not run in it", 'firstRequest', [0, 'no store']],
  ['a stalled transferTo keeps none of the streams that switchMap has dropped', 'droppedSources', 0],
  [
    'inline functions are forgotten unless they are in use, and can come again',
    'inlineFunctions',
    [true, 'first', 'silent 1'],
  ],
  [
    'invokeAll past the limit of jobs is refused before any is queued',
    'limitOfJobs',
    ['RejectedExecutionError', 0],
  ],
])('%s', async (_behaviour, name, expected) => {
  expect(await runNode([...PROGRAM, name])).toEqual({
    code: 0,
    stdout: `${JSON.stringify(expected)}\n`,
    stderr: '',
  });
});

test.each(['drain', 'callback'])(
  'a task that heeds the %s waits for a stalled reader, and loses nothing',
  async (how) => {
    const child = spawn(process.execPath, [...PROGRAM, 'stalledOutput', how], { timeout: 55_000 });
    const [stalled] = await once(child.stderr, 'data');
    expect(Number(/stalled at (\d+)/.exec(stalled)?.[1])).toBeLessThan(2000);
    expect((await text(child.stdout)).length).toBe(20_000_000);
  },
);

test('a task lets go of the shared buffers that it has finished forking over', async () => {
  expect(await newPool().invoke(forkOverManyBuffers, 20)).toBeLessThan(5);
});

test('much output keeps its order, and hooks that wait for it go on', async () => {
  const { stdout } = await runNode([...PROGRAM, 'muchOutput']);
  expect(stdout.replace(/\.+/g, (dots) => `[${dots.length}]`)).toBe('[600000]ABC[300000]"closed"\n');
});
