import { SharedTransferQueue } from 'forkjoin-rx';
import { flavours, iterate, range, tasks, until, usePool } from './support';

const pool = usePool();

describe.each(flavours)('$name with a SharedTransferQueue', ({ pullFrom, run, forkJoinMap, transferTo }) => {
  test('feeds a task in a worker, and reads what it sends back', async () => {
    const [requests, replies] = [new SharedTransferQueue(), new SharedTransferQueue()];
    const relayed = pool.invoke(tasks.relay, requests, replies);
    const producer = run(pullFrom(range(300)).pipe(transferTo(requests)));
    const consumer = run(pullFrom(replies).pipe(forkJoinMap(tasks.identity, { pool, highWaterMark: 4 })));
    expect(await consumer.ended).toEqual({ values: range(300) });
    expect(await producer.ended).toEqual({ values: range(300) });
    await relayed;
  });

  test('leaving withdraws a waiting pull and a waiting transfer', async () => {
    const queue = new SharedTransferQueue();
    const consumer = run(pullFrom(queue));
    await until(() => queue.hasWaitingConsumer);
    consumer.stop();
    const producer = run(pullFrom([1]).pipe(transferTo(queue)));
    await until(() => queue.size === 1);
    producer.stop();
    expect(await iterate(queue).ended).toEqual({ values: [] });
    expect([consumer.values, producer.values]).toEqual([[], []]);
  });

  test('a value that cannot cross fails the stream and the queue, after the values before it', async () => {
    const queue = new SharedTransferQueue();
    const producer = run(pullFrom([1, () => {}]).pipe(transferTo(queue)));
    const outcome = { values: [1], error: { name: 'SerializationError' } };
    expect(await iterate(queue).ended).toMatchObject(outcome);
    expect(await producer.ended).toMatchObject(outcome);
  });
});
