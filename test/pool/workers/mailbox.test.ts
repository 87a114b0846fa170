import { SharedTransferQueue } from 'forkjoin-rx';
import { newGates, open, passAsync } from '../../support/gates';
import { newPool } from '../../support/pools';
import { forkOverNewBuffers } from '../fixtures/inside';
import { offerTo } from '../fixtures/production';
import { Gate, hold } from '../fixtures/tasks';
import { collect, range } from '../support';
import { takeAnswerSync } from './stuck-worker';

const MEGABYTE = 1 << 20;
const firstOf = (words: Int32Array) => words[0];
const newShared = (first: number) => new Int32Array(new SharedArrayBuffer(MEGABYTE)).fill(first, 0, 1);

/** Puts one worker in a synchronous task, and counts what is posted to it from then on. */
async function stickOne(pool) {
  const gates = newGates();
  const job = pool.invoke(hold, gates, 'held');
  await passAsync(gates, Gate.Started);
  const worker = pool.started.dispatcher.supervisor.workers.find(({ status }) => status.runningJob >= 0);
  const { calls } = jest.spyOn(worker.mailbox.port, 'postMessage').mock;
  return { worker, calls, release: () => (open(gates, Gate.Release), job) };
}

test.each([
  ['shared buffers', (pool, index) => pool.invoke(firstOf, newShared(index))],
  [
    'large args',
    (pool) => collect(pool.map([0], (_, text) => text.length, { args: ['x'.repeat(MEGABYTE)] })),
  ],
])('a worker in a long synchronous task is not sent all the %s that come and go', async (_what, use) => {
  const pool = newPool();
  const { worker, calls, release } = await stickOne(pool);
  while (!worker.status.isBehind) await use(pool, 0);
  const sent = calls.length;
  for (const index of range(50)) await use(pool, index);
  expect(calls.length).toBe(sent);
  expect(await release()).toBe('held');
});

test('a worker that was behind gets what it has missed, and needs', async () => {
  const pool = newPool();
  const behind = await stickOne(pool);
  while (!behind.worker.status.isBehind) await pool.invoke(firstOf, newShared(0));
  const gates = newGates();
  const other = pool.invoke(hold, gates, 'held');
  await passAsync(gates, Gate.Started);
  // Only the first can run these.
  const waiting = Promise.all([
    pool.invoke(firstOf, newShared(7)),
    collect(pool.map([newShared(8)], firstOf, { args: ['x'.repeat(5000)] })),
    pool.invoke(() => 'new'),
  ]);
  await behind.release();
  expect(await waiting).toEqual([7, [8], 'new']);
  open(gates, Gate.Release);
  await other;
  expect(await pool.invoke(forkOverNewBuffers, 3, newGates())).toEqual([0, 1, 2]);
});

test('a caller that blocks gets its answer from a worker that was behind', async () => {
  const pool = newPool();
  await pool.broadcast(offerTo, new SharedTransferQueue(), 0);
  const behind = await stickOne(pool);
  while (!behind.worker.status.isBehind) await pool.invoke(firstOf, newShared(0));
  expect(await takeAnswerSync(pool, behind.release)).toBe('answer');
});
