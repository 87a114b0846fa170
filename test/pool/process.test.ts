import { runNode } from '../support/programs';

const run = (...args: string[]) => runNode(['--expose-gc', require.resolve('./fixtures/programs'), ...args]);

test.each([
  ['starts no thread and opens no handle for a pool that it never uses', 'unused', '0\n'],
  ['is not held by an idle pool', 'idle', '55\n'],
  ["is not held by a worker's timer", 'workerTimer', 'object\n'],
  ['is not held by an abandoned pool.stream', 'abandonedGenerator', '0\n'],
  ['is not held by an abandoned pool.map', 'abandonedMap', '0\n'],
  ['keeps the workers of a pool that it has dropped', 'dropped', '0\n'],
  ['stays for work that nobody awaits', 'unawaited', 'ran\n'],
  ['stays while a worker is replaced', 'afterCrash', 'ran\n'],
  ['stays for a generator that has been resumed', 'resumedGenerator', '10\n'],
  ['stays for the generator after one that timed out', 'timedOutGenerator', 'fulfilled\n'],
  ['stays until close has run the hooks', 'closed', 'bye\nbye\nclosed\n'],
  ['stays until shutdownNow has ended the threads', 'stopped', 'true\n'],
])('a program %s', async (_behaviour, name, stdout) => {
  expect(await run(name)).toEqual({ code: 0, stdout, stderr: '' });
});

test.each(['returns', 'throws', 'exits'])(
  'the output of a task that %s comes before its outcome',
  async (how) => {
    expect(await run('logs', how)).toEqual({ code: 0, stdout: 'one\ntwo\n', stderr: 'three\n' });
  },
);

test('a job fails quietly, while execute and an onError that throws give warnings', async () => {
  const { code, stderr } = await run('unheardFailures');
  expect([code, stderr.match(/ForkJoinWarning: \d/g).sort()]).toEqual([
    0,
    ['ForkJoinWarning: 3', 'ForkJoinWarning: 7'],
  ]);
});

test('what subscribers throw is uncaught, and holds up nobody else', async () => {
  const stdout = 'emitted,emitted,ran 1 is odd,3 is odd,5 is odd\n';
  expect(await run('throwingSubscribers')).toEqual({ code: 0, stdout, stderr: '' });
});

test.each([
  ['jobs with one long-lived signal', 'signal'],
  ['large arguments and results', 'large'],
  ['objects that all have different keys', 'keys'],
  ['short streams', 'streams'],
  ['closed pools', 'pools'],
])('%s leave no memory behind, and no warning', async (_what, workload) => {
  const { stdout, stderr } = await run('growth', workload);
  expect([stdout, stderr]).toEqual([expect.stringMatching(/ true\n$/), '']);
  expect(parseInt(stdout)).toBeLessThan(8);
});

test('workers let go of the shared buffers of finished calls', async () => {
  expect(parseInt((await run('sharedBuffers')).stdout)).toBeLessThan(800);
});
