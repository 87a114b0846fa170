import { tasks } from './fixtures/tasks';
import { describeWithRedis, peer, useCluster } from './support';

// To try another release, set BULLMQ_5 to its folder.
jest.mock('bullmq', () => jest.requireActual(process.env.BULLMQ_5 ?? 'bullmq5'));
jest.mock('bullmq/package.json', () =>
  jest.requireActual(`${process.env.BULLMQ_5 ?? 'bullmq5'}/package.json`),
);
peer.bullmq = process.env.BULLMQ_5 ?? 'bullmq5';

describeWithRedis('this suite', () => {
  const cluster = useCluster();

  test('runs the library on BullMQ 5', async () => {
    await cluster.serve();
    await cluster.executor().invoke(tasks.echo, 1);
    expect(await cluster.client.hget(`bull:${cluster.queue}:meta`, 'version')).toMatch(/^bullmq:5\./);
  });
});

describe.each(['operators', 'failures', 'failovers'])('on BullMQ 5, %s', (suite) => {
  jest.requireActual(`./${suite}.test`);
});
