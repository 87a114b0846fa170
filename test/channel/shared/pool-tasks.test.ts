import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import {
  CancellationError,
  ForkJoinPool,
  SharedTransferQueue,
  TimeoutError,
  WorkerCrashError,
} from 'forkjoin-rx';
import { pullFrom, transferTo } from 'forkjoin-rx/rxjs';
import { lastValueFrom } from 'rxjs';
import { dieWaiting, makeQueue, play } from '../fixtures/tasks';
import { collect, range, runProgram, turn, until } from '../support';

let pool: ForkJoinPool;
beforeEach(() => (pool = new ForkJoinPool({ parallelism: 2, killAfter: 0 })));
afterEach(() => {
  pool.shutdownNow();
  return pool.close();
});

it('crosses as a result, and keeps its elements', async () => {
  const { queue } = await pool.invoke(makeQueue, 1, 2);
  expect(queue.drain()).toEqual([1, 2]);
});

it.each([
  ['produceSync', 'transferSync', 'consumeSync'],
  ['produceSync', 'putSync', 'consumeSync'],
  ['produce', 'transfer', 'consume'],
])(
  'lets three tasks that %s by %s and three that %s finish on a pool of two',
  async (produce, method, consume) => {
    const queue = new SharedTransferQueue<number>({ capacity: 2 });
    const producers = range(3).map((n) => pool.invoke(play, produce, queue, method, n * 1000, 1000));
    const consumers = range(3).map(() => pool.invoke(play, consume, queue));
    await Promise.all(producers);
    queue.close();
    const taken = (await Promise.all(consumers)).flat();
    expect(taken.sort((a, b) => a - b)).toEqual(range(3000));
  },
);

it('transfers from a task to a main thread that is blocked', async () => {
  const queue = new SharedTransferQueue<number>();
  const job = pool.invoke(play, 'produceSync', queue, 'transferSync', 0, 1000);
  await until(() => queue.size === 1);
  expect(range(1000).map(() => queue.takeSync())).toEqual(range(1000));
  await job;
});

it("loses none of a task's elements to subscriptions that come and go", async () => {
  const [input, output] = [new SharedTransferQueue<number>(), new SharedTransferQueue<number>()];
  const job = pool.invoke(play, 'produceAndClose', input, 3000);
  const consumer = pool.invoke(play, 'consume', output);
  const seen: number[] = [];
  while (!input.isClosed || !input.isEmpty) {
    const subscription = pullFrom(input).subscribe((n) => seen.push(n));
    await turn();
    subscription.unsubscribe();
  }
  await Promise.all([job, lastValueFrom(pullFrom(seen).pipe(transferTo(output)))]);
  expect(await consumer).toEqual(range(3000));
});

describe('cancelling a job', () => {
  it.each(['takeSync', 'take'])('ends its %s, which leaves the next element to others', async (role) => {
    const queue = new SharedTransferQueue();
    const job = pool.submit(play, [role, queue]);
    await until(() => queue.hasWaitingConsumer);
    job.cancel();
    queue.offer('kept');
    await expect(job).rejects.toThrow(CancellationError);
    await pool.awaitQuiescence();
    expect([queue.waitingConsumerCount, queue.drain()]).toEqual([0, ['kept']]);
  });

  it.each(['transferSync', 'transfer'])('withdraws its %s', async (method) => {
    const queue = new SharedTransferQueue();
    const job = pool.submit(play, ['send', queue, method, 'withdrawn']);
    await until(() => queue.size === 1);
    job.cancel();
    await expect(job).rejects.toThrow(CancellationError);
    await pool.awaitQuiescence();
    expect(queue.drain()).toEqual([]);
  });
});

describe('when a worker dies', () => {
  it('has its waits withdrawn, and its puts kept', async () => {
    const [empty, gate] = [new SharedTransferQueue(), new SharedTransferQueue()];
    const full = new SharedTransferQueue({ capacity: 2, maxBytes: 192 });
    const job = pool.invoke(dieWaiting, empty, full, gate);
    await until(() => gate.hasWaitingConsumer);
    expect([empty.waitingConsumerCount, full.size]).toEqual([1, 2]);
    gate.offer('die');
    await expect(job).rejects.toThrow(WorkerCrashError);
    expect(empty.tryTransfer(1)).toBe(false);
    full.close();
    expect(await collect(full)).toEqual(['put']);
  });

  it('in the middle of an operation, the queue gets all its bytes back', async () => {
    const queue = new SharedTransferQueue({ maxBytes: 1024 });
    for (let round = 0; round < 4; round++) {
      const progress = new Int32Array(new SharedArrayBuffer(4));
      const jobs = range(2).map(() => pool.submit(play, ['churn', queue, progress], { timeout: 100 }));
      await Promise.all(jobs.map((job) => expect(job).rejects.toThrow(TimeoutError)));
      await pool.awaitQuiescence();
      queue.clear();
      await queue.put('x'.repeat(1020));
      expect(queue.drain()).toHaveLength(1);
    }
  });
});

it('does not keep the queues that a living worker has finished with', async () => {
  expect(await runProgram('shortLivedQueues')).toEqual({ poolSize: 1 });
});

it('runs the example of three stages', async () => {
  const args = [require.resolve('ts-node/dist/bin.js'), 'docs/examples/stages.ts'];
  const { stdout } = await promisify(execFile)(process.execPath, args, { cwd: join(__dirname, '../../..') });
  expect(stdout).toMatch(/^500 blocks took \d+ attempts\.\nThe lowest hash is that of block \d+: 0000/);
});
