import type { Job } from 'bullmq';
import { SerializationError, TaskLoadError } from 'forkjoin-rx';
import { failureOf } from '../support/pools';
import { tasks } from './fixtures/tasks';
import fixture from './fixtures/version-1.json';
import { describeWithRedis, useCluster } from './support';

describeWithRedis('payloads', () => {
  const cluster = useCluster();
  const { served, withServer } = cluster;
  const request = fixture.requests.map;

  test.each(['map', 'call', 'fold'])('a server reads the version 1 fixture: %s', async (mode) => {
    const { replies } = await served(JSON.stringify(fixture.requests[mode]));
    // A worker that is slow to start makes the server return what comes after the first value.
    const returned = replies.flatMap((reply) => reply.returned);
    expect(returned).not.toContain(0);
    expect(replies.flatMap((reply) => reply.outcomes)).toEqual(
      fixture.outcomes[mode].filter(([index]) => !returned.includes(index)),
    );
  });

  test('a server reads the cancellation of the version 1 fixture, and removes the job', async () => {
    expect((await served(JSON.stringify(request), [fixture.cancellation])).state).toBe('unknown');
  });

  test('an app reads the replies of the version 1 fixture', async () => {
    const replies = [...fixture.replies];
    const requests: unknown[] = [];
    const process = (job: Job) => (requests.push(job.data), job.log(JSON.stringify(replies.shift())));
    await withServer(process, async () => {
      const pool = cluster.executor();
      expect(await pool.invoke(tasks.list, 1, 2)).toBe(42n);
      await expect(pool.invoke(tasks.list)).rejects.toEqual(new RangeError('No'));
    });
    const { call } = fixture.requests;
    expect(requests).toEqual([1, 1, 0].map((index) => ({ ...call, values: [call.values[index]] })));
  });

  test.each([
    ['text', '{"version":', /not JSON/],
    ['null', 'null', /no format version/],
    ['another job', '{"to":"someone"}', /no format version/],
    ['a later version', { version: 3 }, /version 3, and this release .* reads version 1 or 2/],
    ['an unknown task', { task: 'missing' }, /ERR_TASK_LOAD: .* has no task named "missing"/],
    ['an inherited name', { task: 'constructor' }, /has no task named "constructor"/],
    ['a path', { task: require.resolve('./fixtures/tasks') }, /has no task named/],
    ['code', { task: '(x) => x' }, /has no task named/],
    ['a generator', { task: 'count' }, /generator task "count"/],
    ['a mode', { mode: 'stream' }, /mode is none of/],
    ['a timeout', { timeout: -1 }, /timeout is neither/],
    ['args', { args: 5 }, /args is no stored array/],
    ['a value', { values: [['function', '']] }, /"function" is no tag/],
    ['a call without a list', { mode: 'call' }, /a value of a call is no stored array/],
    ['too many values', { values: Array(70_000).fill(0) }, /up to 65536/],
  ])('a server fails a bad job, says why, and goes on: %s', async (_name, change, reason) => {
    const data = typeof change === 'string' ? change : JSON.stringify({ ...request, ...change });
    expect(await served(data)).toEqual({
      state: 'failed',
      failedReason: expect.stringMatching(reason),
      replies: [],
    });
    expect(await cluster.executor().invoke(tasks.double, 1)).toBe(2);
  });

  test('a server fails an oversized job', async () => {
    const { failedReason } = await served(JSON.stringify({ ...request, values: ['x'.repeat(65 * 2 ** 20)] }));
    expect(failedReason).toMatch(/bytes of data, and the limit is/);
  });

  test('a task that the server lacks is a TaskLoadError for the app', async () => {
    await cluster.serve({ tasks: { echo: tasks.echo } });
    const error = await failureOf(cluster.executor().invoke(tasks.double, 1));
    expect(error).toBeInstanceOf(TaskLoadError);
    expect(error.message).toMatch(/^A server .* has no task named "double"/);
  });

  test.each([
    [[], /completed without an outcome/],
    [['garbage'], /not JSON/],
    [['{"version":3}'], /version 3/],
    [['{"version":1,"outcomes":[[0,true,["what"]]],"returned":[],"elapsed":1}'], /"what" is no tag/],
  ])('an app fails a value whose replies are %j', async (lines, message) => {
    await withServer(
      (job) => Promise.all(lines.map((line) => job.log(line))),
      async () => {
        const error = await failureOf(cluster.executor().invoke(tasks.echo, 1));
        expect(error).toBeInstanceOf(SerializationError);
        expect(error.message).toMatch(message);
      },
    );
  });

  test('a job whose app is gone is removed by a later one, once it is an hour old', async () => {
    await served(JSON.stringify(request));
    const completed = `bull:${cluster.queue}:completed`;
    await cluster.client.zadd(completed, 'XX', Date.now() - 3_601_000, '1');
    await cluster.executor().invoke(tasks.echo, 1);
    expect(await cluster.client.exists(`bull:${cluster.queue}:1`, `bull:${cluster.queue}:1:logs`)).toBe(0);
  });
});
