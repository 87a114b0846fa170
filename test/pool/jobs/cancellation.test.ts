import { CancellationError, TimeoutError, WorkerCrashError } from 'forkjoin-rx';
import { getEventListeners, once } from 'node:events';
import { createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { newGates, open, pass, passAsync } from '../../support/gates';
import { failureOf, newPool, until } from '../../support/pools';
import * as tasks from '../fixtures/tasks';
import { collect, occupy, range, statesOf } from '../support';

const { Gate } = tasks;

describe.each([1, 2])('cancelling, with %i worker(s)', (parallelism) => {
  test('a job that has not started never does, and counts as neither completed nor failed', async () => {
    const pool = newPool({ parallelism });
    const { release } = await occupy(pool);
    const gates = newGates();
    const job = pool.submit(tasks.count, [gates]);
    expect([job.cancel(), job.cancel()]).toEqual([true, true]);
    expect(statesOf(job)).toEqual(['isDone', 'isCancelled', 'isCompletedAbnormally']);
    expect(await failureOf(job)).toBeInstanceOf(CancellationError);
    release();
    await pool.awaitQuiescence();
    expect(gates[Gate.Ran]).toBe(0);
    expect(pool.stats()).toMatchObject({ completedCount: parallelism, failedCount: 0 });
  });

  test.each(['untilCancelled', 'untilAborted'])('%s is told, and keeps its thread', async (name) => {
    const pool = newPool({ parallelism, killAfter: 0 });
    const before = await pool.broadcast(tasks.whereAmI);
    const gates = newGates();
    const controller = new AbortController();
    const job = pool.submit(tasks[name], [gates], { signal: controller.signal });
    await passAsync(gates, Gate.Started);
    controller.abort('enough');
    expect([job.isCancelled, await failureOf(job)]).toEqual([true, 'enough']);
    await passAsync(gates, Gate.Told);
    expect(await pool.broadcast(tasks.whereAmI)).toEqual(before);
  });

  test('a task that takes no notice rejects at once, and the pool is busy until it ends', async () => {
    const pool = newPool({ parallelism });
    const { jobs, release } = await occupy(pool);
    for (const job of jobs) job.cancel();
    expect(await failureOf(jobs[0])).toBeInstanceOf(CancellationError);
    expect(await pool.awaitQuiescence({ timeout: 5 })).toBe(false);
    release();
    expect(await pool.awaitQuiescence()).toBe(true);
    expect([jobs[0].isCancelled, await pool.invoke(tasks.fib, 10)]).toEqual([true, 55]);
  });

  test('a tree of forks stops by itself', async () => {
    const pool = newPool({ parallelism });
    const job = pool.submit(tasks.fib, [70]);
    await until(() => pool.stats().activeCount === parallelism);
    job.cancel();
    expect(await pool.awaitQuiescence()).toBe(true);
  });

  test('of the jobs that share a signal, none starts on a worker that the abort has freed', async () => {
    const pool = newPool({ parallelism });
    const gates = newGates();
    const controller = new AbortController();
    range(3000).forEach(() => pool.submit(tasks.untilCancelled, [gates], { signal: controller.signal }));
    await passAsync(gates, Gate.Started, parallelism);
    controller.abort();
    await pool.awaitQuiescence();
    expect(gates[Gate.Started]).toBe(parallelism);
  });

  test('leaving a stream tells the running values and drops the rest', async () => {
    const pool = newPool({ parallelism });
    const gates = newGates();
    const stream = pool.map(new Array(100).fill(gates), tasks.untilCancelled);
    const pending = stream.next();
    await passAsync(gates, Gate.Started, parallelism);
    await stream.return();
    await pool.awaitQuiescence();
    expect([(await pending).done, gates[Gate.Started], gates[Gate.Told]]).toEqual([
      true,
      parallelism,
      parallelism,
    ]);
  });
});

test.each(['untilCancelled', 'untilAborted'])('cancelling reaches a stolen fork in %s', async (name) => {
  const pool = newPool();
  const gates = newGates();
  const job = pool.submit(tasks.viaThief, [gates, name, gates]);
  await passAsync(gates, Gate.Started);
  job.cancel();
  await pool.awaitQuiescence();
  expect([gates[Gate.Told], pool.stats().stealCount]).toEqual([1, 1]);
});

test('a signal that has aborted rejects before any worker starts', async () => {
  const pool = newPool();
  const job = pool.submit(tasks.echo, [1], { signal: AbortSignal.abort('too late') });
  expect([job.isCancelled, await failureOf(job), pool.stats().poolSize]).toEqual([true, 'too late', 0]);
});

test('jobs share one listener on a signal, and leave none', async () => {
  const pool = newPool();
  const { signal } = new AbortController();
  const jobs = range(100).map((n) => pool.submit(tasks.evenOnly, [n], { signal }));
  expect(getEventListeners(signal, 'abort')).toHaveLength(1);
  jobs[99].cancel();
  await Promise.allSettled(jobs);
  expect(getEventListeners(signal, 'abort')).toHaveLength(0);
});

test('a cancellation never reaches a later job that is given the same record', async () => {
  const pool = newPool({ parallelism: 1 });
  for (let round = 0; round < 300; round++) {
    const gates = newGates();
    const job = pool.submit(tasks.untilAborted, [gates]);
    await passAsync(gates, Gate.Started);
    job.cancel();
    await pool.awaitQuiescence();
    expect(await pool.invoke(tasks.fib, 5)).toBe(5);
  }
});

describe('a timeout', () => {
  test.each(['untilCancelled', 'untilAborted'])('fails the job and tells %s', async (name) => {
    const pool = newPool({ parallelism: 1, killAfter: Infinity });
    const gates = newGates();
    const job = pool.submit(tasks[name], [gates], { timeout: 20 });
    const error = await failureOf(job);
    expect(error).toBeInstanceOf(TimeoutError);
    expect(error.message).toMatch(new RegExp(`${name}.* 20 ms`));
    expect(statesOf(job)).toEqual(['isDone', 'isCompletedAbnormally']);
    await pool.awaitQuiescence();
    expect([gates[Gate.Told], pool.stats().failedCount]).toEqual([1, 1]);
  });

  test('does not count the wait in the queue', async () => {
    const pool = newPool({ parallelism: 1 });
    await occupy(pool);
    const job = pool.submit(tasks.echo, [1], { timeout: 1 });
    await sleep(30);
    expect(job.isDone).toBe(false);
  });

  test('does not fail a result that the caller was too busy to read', async () => {
    const pool = newPool({ parallelism: 1 });
    const gates = newGates();
    const job = pool.submit(tasks.hold, [gates, 'in time'], { timeout: 300 });
    pool.execute(tasks.count, gates);
    await passAsync(gates, Gate.Started);
    await sleep(2);
    open(gates, Gate.Release);
    pass(gates, Gate.Ran);
    Atomics.wait(gates, Gate.Told, 0, 310);
    expect(await job).toBe('in time');
  });

  test.each([
    ['spins', (gates) => [tasks.spin, [gates]]],
    ['awaits for ever', (gates) => [tasks.hang, [gates]]],
  ])('takes the thread of a task that %s, and the worker is replaced', async (_how, call) => {
    const errors = [];
    const pool = newPool({ parallelism: 1, killAfter: 10, onError: (error) => errors.push(error) });
    const before = await pool.invoke(tasks.whereAmI);
    expect(await failureOf(pool.submit(...call(newGates()), { timeout: 10 }))).toBeInstanceOf(TimeoutError);
    await pool.awaitQuiescence();
    expect(pool.stats()).toMatchObject({ poolSize: 1, failedCount: 1 });
    expect((await pool.invoke(tasks.whereAmI)).threadId).not.toBe(before.threadId);
    expect(errors).toEqual([]);
  });

  test('takes the thread of a stolen fork that spins', async () => {
    const pool = newPool({ killAfter: 10 });
    await pool.broadcast(tasks.echo, 0);
    const gates = newGates();
    const job = pool.submit(tasks.viaThief, [gates, 'spin', gates], { timeout: 200 });
    expect(await failureOf(job)).toBeInstanceOf(TimeoutError);
    await pool.awaitQuiescence();
    expect(await pool.broadcast(tasks.echo, 1)).toEqual([1, 1]);
  });

  test('still bounds a task that ignores a cancellation', async () => {
    const pool = newPool({ parallelism: 1, killAfter: 10 });
    const gates = newGates();
    const job = pool.submit(tasks.spin, [gates], { timeout: 100 });
    await passAsync(gates, Gate.Started);
    job.cancel();
    expect(await pool.invoke(tasks.echo, 'next')).toBe('next');
  });

  test('is named as the cause to the tasks that were suspended on the thread it takes', async () => {
    const pool = newPool({ parallelism: 1, killAfter: 10 });
    const bystander = pool.submit(tasks.hang, [newGates()]);
    void pool.submit(tasks.spin, [newGates()], { timeout: 10 });
    const error = await failureOf(bystander);
    expect(error).toBeInstanceOf(WorkerCrashError);
    expect(error.cause).toBeInstanceOf(TimeoutError);
  });

  test('of an awaiting task spares the long job that keeps it from hearing', async () => {
    const pool = newPool({ parallelism: 1, killAfter: 10 });
    const gates = newGates();
    const late = pool.submit(tasks.untilAborted, [newGates()], { timeout: 200 });
    const long = pool.submit(tasks.hold, [gates, 'spared']);
    await failureOf(late);
    await sleep(50);
    open(gates, Gate.Release);
    expect(await long).toBe('spared');
  });

  test('applies to each value of a stream', async () => {
    const pool = newPool({ killAfter: 10 });
    const spinOnOne = (n) => {
      while (n === 1);
      return n;
    };
    const outcomes = await collect(pool.map([0, 1, 2], spinOnOne, { timeout: 300, settled: true }));
    expect(outcomes.map(({ value, reason }) => value ?? reason.code)).toEqual([0, 'ERR_TIMEOUT', 2]);
  });
});

test('a thread that is in a native call ends when that returns, and runs nothing more', async () => {
  const pool = newPool({ parallelism: 1, killAfter: 0 });
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const gates = newGates();
  const job = pool.submit(tasks.waitNatively, [server.address().port, gates]);
  const [socket] = await once(server, 'connection');
  pool.shutdownNow();
  expect(await failureOf(job)).toBeInstanceOf(CancellationError);
  const hasEndedEarly = await pool.awaitTermination({ timeout: 100 });
  socket.end();
  server.close();
  await pool.close();
  expect([hasEndedEarly, gates[Gate.Ran]]).toEqual([false, 0]);
});
