/* Each counter starts just short of its wrap. Those of the rings and the deque do so under the explorer. */
import { newGates, open, passAsync } from '../support/gates';
import { failureOf, newPool, until } from '../support/pools';
import { echo, exit, fib, untilAborted, viaThief } from './fixtures/tasks';
import { forkOverNewBuffers, megabytes, setCounters } from './fixtures/inside';
import { overlap, waitForGate } from './lanes/fixtures/tasks';
import { collect, range } from './support';

const LARGEST = 2 ** 31 - 1;

async function startedPool(parallelism = 2) {
  const pool = newPool({ parallelism });
  await pool.broadcast(echo, 0);
  return { pool, ...pool.started.dispatcher };
}

const sharedNumber = (number: number) => new Int32Array(new SharedArrayBuffer(4)).fill(number);

test('the ids of tasks, shares and args pass over those that are still in use', async () => {
  const { pool, supervisor } = await startedPool();
  const gates = newGates();
  const early = collect(pool.map([1, 2], waitForGate, { args: [gates], concurrency: 1 }));
  await passAsync(gates, 0);
  supervisor.announcements.lastId = LARGEST - 2;
  for (const number of range(10)) {
    const read = new Function('value', 'words', `return value + words[0] + ${number}`) as never;
    expect(await collect(pool.map([100], read, { args: [sharedNumber(number)] }))).toEqual([
      100 + 2 * number,
    ]);
  }
  expect(supervisor.announcements.lastId).toBeLessThan(100);
  open(gates, 1);
  expect([await early, await pool.invoke(echo, 'still known')]).toEqual([[1, 2], 'still known']);
});

test("so do the ids of a worker's shares, and its count of steals goes on rising", async () => {
  const { pool } = await startedPool();
  await pool.broadcast(setCounters, LARGEST - 2, 2 ** 32 - 2);
  expect(await pool.invoke(forkOverNewBuffers, 6, newGates())).toEqual(range(6));
  expect(pool.stats().stealCount).toBe(2 * (2 ** 32 - 2) + 6);
});

test("so do workers' ids", async () => {
  const { pool, supervisor } = await startedPool();
  supervisor.lastWorkerId = 0xfffe;
  for (let deaths = 0; deaths < 4; deaths++) {
    await failureOf(pool.invoke(exit, 1));
    expect(await pool.invoke(viaThief, newGates(), 'fib', 10)).toBe(55);
    expect(new Set(supervisor.workers.map(({ workerId }) => workerId)).size).toBe(2);
  }
  expect(supervisor.lastWorkerId).toBeLessThan(10);
  expect(await pool.invoke(fib, 15)).toBe(610);
});

test("a row's generation comes round, and its jobs are still cancelled and run", async () => {
  const { pool } = await startedPool(1);
  const gates = newGates();
  for (let count = 1; count <= 300; count++) {
    const job = pool.submit(untilAborted, [gates]);
    await passAsync(gates, 0, count);
    job.cancel();
    await pool.awaitQuiescence();
    expect(await pool.invoke(echo, count)).toBe(count);
  }
});

test.each([LARGEST - 1, -2])("a lane's epoch passes %i, and concurrency holds", async (epoch) => {
  const { pool, lanes } = await startedPool();
  await collect(pool.map([0], echo));
  lanes.queues[2].memory.terms[0] = epoch;
  for (const concurrency of [3, 1, 4, 2]) {
    const counts = newGates();
    expect(await collect(pool.map(range(50), overlap, { args: [counts], concurrency }))).toEqual(range(50));
    expect(counts[1]).toBeLessThanOrEqual(concurrency);
    await until(() => lanes.vacant.length === 1);
  }
  expect(lanes.queues[2].memory.epoch).toBe((epoch + 4) | 0);
});

test("the cost of a generator's yields passes 2^32", async () => {
  const { pool } = await startedPool(1);
  // With this allowance a megabyte costs 2^26.
  let count = 0;
  for await (const bytes of pool.stream(megabytes, [80], { highWaterMark: 2 ** 30 }))
    expect(bytes[0]).toBe(count++);
  expect(count).toBe(80);
});

test.each([LARGEST - 1, -2])("the count of a worker's notices passes %i", async (count) => {
  const { pool, supervisor } = await startedPool(1);
  const [worker] = supervisor.workers;
  worker.received = worker.results.region.words[1] = count;
  for (const number of range(4)) expect((await pool.invoke(echo, sharedNumber(number)))[0]).toBe(number);
  expect(worker.received).toBe(worker.results.loadPosted());
  expect(worker.received - count).not.toBe(0);
});
