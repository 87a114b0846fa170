import { setDefaultBackendFactory, Worker } from 'bullmq';
import { failureOf } from '../support/pools';
import { tasks } from './fixtures/tasks';
import { describeWithRedis, eventually, upTo, useCluster } from './support';

function loadBeside(version: string) {
  jest.isolateModules(() => {
    jest.doMock('bullmq/package.json', () => ({ version }));
    jest.requireActual('forkjoin-rx/bullmq');
  });
}

afterEach(() => jest.dontMock('bullmq/package.json'));

test.each(['1.91.1', '4.18.3', '5.3.0', '5.20.1'])(
  'the entry refuses to load beside BullMQ %s',
  (version) => {
    expect(() => loadBeside(version)).toThrow(
      `needs bullmq 5.21.0 or later, but version ${version} is installed`,
    );
  },
);

test.each(['5.21.0', '5.100.0', '6.0.0', '10.0.0'])('the entry loads beside BullMQ %s', (version) => {
  expect(() => loadBeside(version)).not.toThrow();
});

describeWithRedis('BullMQ 5 and 6 on one queue', () => {
  const cluster = useCluster();
  const OLD = { bullmq: process.env.BULLMQ_5 ?? 'bullmq5' };

  test('a server refuses a release that lacks a member which is not public, and names it', async () => {
    const { moveToActive } = Worker.prototype;
    delete Worker.prototype.moveToActive;
    const error = await failureOf(cluster.serve());
    Worker.prototype.moveToActive = moveToActive;
    expect(error.message).toMatch(
      /^serveTasks can't run on bullmq 6\.\d+\.\d+, whose Worker has no moveToActive/,
    );
  });

  test('both ends stay on Redis whichever backend is the default', async () => {
    setDefaultBackendFactory(() => {
      throw new Error('Another backend');
    });
    const call = cluster.serve().then(() => cluster.executor().invoke(tasks.double, 1));
    expect(await call.finally(() => setDefaultBackendFactory())).toBe(2);
  });

  test('an app on 5 is served by a server on 6', async () => {
    await cluster.serve();
    expect(await cluster.runApp(OLD)).toEqual({ code: 0, stdout: '42\n', stderr: '' });
    expect(await cluster.client.hget(`bull:${cluster.queue}:meta`, 'version')).toMatch(/^bullmq:5\./);
  });

  test('an app on 6 streams through a server on 5, and cancels its task', async () => {
    await cluster.spawn(OLD);
    const pool = cluster.executor();
    expect(await cluster.gated(upTo(3000), pool)).toEqual(upTo(3000));
    await expect(pool.invoke(tasks.parse, 'bad')).rejects.toThrow('Bad text');
    const controller = new AbortController();
    const failure = failureOf(cluster.gated(['a'], pool, { signal: controller.signal }));
    await cluster.reached('a');
    controller.abort();
    await failure;
    await eventually(async () => cluster.wasCancelled('a') && (await cluster.jobKeys()).length === 0);
  });

  test.each([
    ['5', OLD, {}],
    ['6', {}, OLD],
  ])('the job of a server on %s that is killed goes to one on the other', async (_, first, second) => {
    const server = await cluster.spawn({ ...first, stallTimeout: 1000 });
    const results = cluster.gated(['a', 1], cluster.executor());
    await cluster.reached('a');
    await Promise.all([server.kill(), cluster.spawn({ ...second, stallTimeout: 1000 })]);
    cluster.open('a');
    expect(await results).toEqual(['a', 1]);
    expect(cluster.arrivals('a')).toHaveLength(2);
  });
});
