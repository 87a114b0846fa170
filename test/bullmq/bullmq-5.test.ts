import { Worker } from 'bullmq';
import { failureOf } from '../support/pools';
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

  test('a server refuses a release that keeps its blocking connection elsewhere, and names it', async () => {
    // The worker gets something that works as well, and is no connection of BullMQ's.
    Object.defineProperty(Worker.prototype, 'blockingConnection', {
      configurable: true,
      set(connection) {
        const on = (event, listener) => connection.on(event, listener);
        const close = (force) => connection.client.then(() => connection.close(force));
        Object.defineProperty(this, 'blockingConnection', {
          value: { on, close, client: connection.client },
        });
      },
    });
    const error = await failureOf(cluster.serve());
    delete Worker.prototype.blockingConnection;
    expect(error.message).toMatch(/^serveTasks can't run on bullmq 5\..* has no blockingConnection/);
  });
});

describe.each(['operators', 'failures', 'failovers'])('on BullMQ 5, %s', (suite) => {
  jest.requireActual(`./${suite}.test`);
});
