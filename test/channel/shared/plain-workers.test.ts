import { once } from 'node:events';
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { SharedTransferQueue } from 'forkjoin-rx';
import { range, until } from '../support';

const workers: Worker[] = [];
afterEach(() => Promise.all(workers.splice(0).map((worker) => worker.terminate())));

function start(role: string, { handle }: SharedTransferQueue<unknown>, ...args: unknown[]) {
  const worker = new Worker(join(__dirname, '..', 'fixtures', 'plain-worker.js'), {
    workerData: { role, handle, args },
  });
  workers.push(worker);
  return { worker, result: once(worker, 'message').then(([result]) => result) };
}

const ascending = (values: number[]) => [...values].sort((a, b) => a - b);

it('transfers to a main thread that is blocked', async () => {
  const queue = new SharedTransferQueue<number>();
  const { result } = start('produceSync', queue, 'transferSync', 0, 5000);
  expect(range(5000).map(() => queue.takeSync())).toEqual(range(5000));
  await result;
});

it('needs no relay: two workers finish while the main thread never leaves its loop', async () => {
  const queue = new SharedTransferQueue<number>({ capacity: 0 });
  start('produceAndClose', queue, 500);
  const consumer = start('consume', queue);
  const neverNotified = new Int32Array(new SharedArrayBuffer(4));
  while (!queue.isClosed) Atomics.wait(neverNotified, 0, 0, 5);
  expect(await consumer.result).toEqual(range(500));
});

it('serves consumers on different threads in order of arrival', async () => {
  const queue = new SharedTransferQueue<number>();
  const results: Promise<number>[] = [];
  for (const role of ['take', 'takeSync', 'take']) {
    results.push(start(role, queue).result);
    await until(() => queue.waitingConsumerCount === results.length);
  }
  for (const n of range(3)) queue.transferSync(n);
  expect(await Promise.all(results)).toEqual([0, 1, 2]);
});

it.each([0, 2])(
  'delivers exactly what was reported as sent while all abort, at capacity %d',
  async (capacity) => {
    const queue = new SharedTransferQueue<number>({ capacity, maxBytes: 192 });
    const consumers = range(2).map(() => start('consumeImpatiently', queue).result);
    await until(() => queue.hasWaitingConsumer);
    const sent = await Promise.all(
      range(2).map((n) => start('produceImpatiently', queue, n * 1e4, 4000).result),
    );
    queue.close();
    const taken = await Promise.all(consumers);
    expect(sent.flat().length).toBeGreaterThan(0);
    expect(ascending(taken.flat())).toEqual(sent.flat());
    for (const share of taken) {
      const fromOne = share.filter((n: number) => n < 1e4);
      expect(fromOne).toEqual(ascending(fromOne));
    }
  },
);

it("returns another thread's waiting transfer from abort, and rejects it there", async () => {
  const queue = new SharedTransferQueue();
  const { result } = start('send', queue, 'transferSync', 'undelivered');
  await until(() => queue.size === 1);
  expect(queue.abort(new Error('called off'))).toEqual(['undelivered']);
  await expect(result).rejects.toMatchObject({ message: 'called off' });
});

it('passes over the pull of a terminated worker, and loses no element to it', async () => {
  const queue = new SharedTransferQueue();
  const { worker } = start('takeSync', queue);
  await until(() => queue.hasWaitingConsumer);
  await worker.terminate();
  const transfer = queue.transfer('kept');
  expect(await queue.take()).toBe('kept');
  await transfer;
  expect(queue.waitingConsumerCount).toBe(0);
});

it('stays whole when workers are terminated in the middle of operations', async () => {
  const queue = new SharedTransferQueue<{ n: number; text: string }>({ capacity: 8 });
  for (const round of range(5)) {
    const counters = range(2).map(() => new Int32Array(new SharedArrayBuffer(4)));
    const victims = counters.map((progress) => start('churn', queue, progress).worker);
    await until(() => counters.every((progress) => Atomics.load(progress, 0) > 200));
    await Promise.all(victims.map((worker) => worker.terminate()));
    for (const { n, text } of queue.drain()) expect(text).toBe(`${n},`.repeat(n % 40));
    const taken = queue.take();
    await queue.transfer({ n: round, text: '' });
    expect([(await taken).n, queue.size]).toEqual([round, 0]);
  }
});
