import { WorkerCrashError } from 'forkjoin-rx';
import { newGates, open, passAsync } from '../../support/gates';
import { newPool, until } from '../../support/pools';
import { holdThenFork, holdWhileThievesDie } from '../fixtures/inside';
import { echo, Gate, hold } from '../fixtures/tasks';
import { takeAnswerSync } from './stuck-worker';

const supervisorOf = (pool) => pool.started.dispatcher.supervisor;

/** Ends the worker that is not stuck, and waits until its replacement has run something. */
async function replaceOther(pool) {
  await expect(pool.invoke(() => process.exit(3))).rejects.toThrow(WorkerCrashError);
  await pool.invoke(echo, 0);
}

/** Has a worker stay in `task` until the news of its peers is held back. */
async function stickOne(pool, task, ...args) {
  const gates = newGates();
  const job = pool.invoke(task, gates, ...args);
  await passAsync(gates, Gate.Started);
  const worker = supervisorOf(pool).workers.find(({ status }) => status.runningJob >= 0);
  while (worker.introductions.held === undefined) await replaceOther(pool);
  return { worker, release: () => (open(gates, Gate.Release), job) };
}

/** Has a worker stay in its task while twelve others each steal a fork from it and die. */
async function outliveThieves() {
  const pool = newPool({ onError() {} });
  const gates = newGates();
  const job = pool.invoke(holdWhileThievesDie, gates, 12);
  const supervisor = supervisorOf(pool);
  await until(() => supervisor.pastSteals === 12);
  return { pool, supervisor, release: () => (open(gates, Gate.Release), job) };
}

test('a worker in a long synchronous task is not told of all the workers that come and go', async () => {
  const pool = newPool();
  const { worker, release } = await stickOne(pool, hold, 'held');
  const post = jest.spyOn(worker.mailbox.port, 'postMessage');
  for (let left = 3; left > 0; left--) await replaceOther(pool);
  expect(post).not.toHaveBeenCalled();
  expect(worker.introductions.held.peers.size).toBe(1);
  expect(await release()).toBe('held');
});

test('it is robbed by one that started meanwhile', async () => {
  const pool = newPool();
  const { release } = await stickOne(pool, holdThenFork, newGates());
  expect(await release()).toEqual([0, 1, 2]);
  expect(pool.stats().stealCount).toBe(3);
});

test('it hears of every thief that died meanwhile', async () => {
  const { supervisor, release } = await outliveThieves();
  expect(supervisor.workers.some(({ introductions }) => introductions.held?.peers.size > 1)).toBe(true);
  await expect(release()).rejects.toThrow(WorkerCrashError);
});

test('no new worker gets the id of a dead thief that it has yet to hear of', async () => {
  const { pool, supervisor, release } = await outliveThieves();
  const { introductions } = supervisor.workers.find(({ introductions }) => introductions.held);
  const heldIds = [...introductions.held.peers.keys()];
  supervisor.lastWorkerId = heldIds[0] - 1;
  await replaceOther(pool);
  expect(supervisor.lastWorkerId).toBeGreaterThanOrEqual(heldIds.at(-1));
  await expect(release()).rejects.toThrow(WorkerCrashError);
});

test('a caller that blocks gets its answer from such a worker', async () => {
  const pool = newPool();
  const stuck = await stickOne(pool, hold, 'held');
  expect(await takeAnswerSync(pool, stuck.release)).toBe('answer');
});
