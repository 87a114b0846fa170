import { TaskLoadError, WorkerCrashError } from 'forkjoin-rx';
import { newGates, open, passAsync } from '../../support/gates';
import { failureOf, newPool, until } from '../../support/pools';
import * as exitsOnLoad from '../fixtures/exits-on-load';
import * as tasks from '../fixtures/tasks';
import * as throwsOnLoad from '../fixtures/throws-on-load';
import { collect, range } from '../support';

const { Gate } = tasks;

describe.each([
  ['exit', { message: expect.stringContaining('code 3') }],
  ['exhaustHeap', { code: 'ERR_WORKER_OUT_OF_MEMORY' }],
  ['throwFromTimer', { name: 'RangeError', message: 'from a timer' }],
])('a task that does %s', (name, cause) => {
  const workerOptions = name === 'exhaustHeap' ? { resourceLimits: { maxOldGenerationSizeMb: 32 } } : {};

  test('rejects with the cause, and the next job runs', async () => {
    const pool = newPool({ parallelism: 1, workerOptions });
    const error = await failureOf(pool.invoke(tasks[name], 3));
    expect(error).toBeInstanceOf(WorkerCrashError);
    expect(error.cause).toMatchObject(cause);
    expect(await pool.invoke(tasks.echo, 'next')).toBe('next');
  });

  test('on all workers at once leaves a whole pool', async () => {
    const pool = newPool({ workerOptions });
    expect(await failureOf(pool.broadcast(tasks[name], 3))).toBeInstanceOf(WorkerCrashError);
    await pool.awaitQuiescence();
    expect((await pool.broadcast(tasks.whereAmI)).map(({ index }) => index)).toEqual([0, 1]);
    expect(pool.stats()).toMatchObject({ poolSize: 2, failedCount: 2 });
  });
});

test('crashes in a row never make the pool give up the calls behind them', async () => {
  const outcomes = await newPool({ parallelism: 1 }).invokeAll(
    (n) => (n < 5 ? process.exit(1) : n),
    range(7).map((n) => [n]),
  );
  expect(outcomes.map(({ value }) => value)).toEqual([...new Array(5), 5, 6]);
});

test.each([1, 3])('a crash in a stream on %i worker(s) costs only the running value', async (parallelism) => {
  const counts = newGates(10_000);
  const fatal = [700, 701, 9000];
  const options = { args: [counts, fatal], settled: true };
  const outcomes = await collect(newPool({ parallelism }).map(range(10_000), tasks.exitAt, options));
  expect(outcomes.map(({ value, reason }) => value ?? reason.code)).toEqual(
    range(10_000).map((n) => (fatal.includes(n) ? 'ERR_WORKER_CRASH' : n)),
  );
  expect(counts.every((count) => count === 1)).toBe(true);
});

test('a job that has given up its slot in the ring still rejects when its worker dies', async () => {
  const pool = newPool();
  const gates = newGates();
  const job = pool.submit(tasks.exitWhenReleased, [gates]);
  await Promise.all(range(5000).map((n) => pool.invoke(tasks.echo, n)));
  open(gates, Gate.Release);
  expect(await failureOf(job)).toBeInstanceOf(WorkerCrashError);
});

test('a broadcast that a worker had not started runs on its successor', async () => {
  const pool = newPool({ parallelism: 1 });
  const gates = newGates();
  const job = pool.submit(tasks.exitWhenReleased, [gates]);
  await passAsync(gates, Gate.Started);
  const results = pool.broadcast(tasks.count, gates);
  open(gates, Gate.Release);
  expect([await results, job.isCompletedAbnormally]).toEqual([[1], true]);
});

test('the thief dies while the owner joins', async () => {
  const errors = [];
  const pool = newPool({ onError: (error) => errors.push(error) });
  const error = await failureOf(pool.invoke(tasks.viaThief, newGates(), 'exit', 3));
  expect(error).toBeInstanceOf(WorkerCrashError);
  expect(error.cause.message).toContain('code 3');
  expect([await pool.invoke(tasks.fib, 15), errors]).toEqual([610, []]);
});

test('the owner dies while a thief works, and the thief is told', async () => {
  const pool = newPool();
  const gates = newGates();
  expect(await failureOf(pool.invoke(tasks.exitOnceRobbed, gates))).toBeInstanceOf(WorkerCrashError);
  await passAsync(gates, Gate.Told);
  expect(await pool.broadcast(tasks.fib, 15)).toEqual([610, 610]);
});

test('a timeout still bounds a stolen fork whose owner has died', async () => {
  const pool = newPool({ killAfter: 10 });
  await pool.broadcast(tasks.echo, 0);
  await failureOf(pool.submit(tasks.exitOnceRobbed, [newGates(), 'spin'], { timeout: 500 }));
  expect(await pool.broadcast(tasks.echo, 1)).toEqual([1, 1]);
});

test("a fork that outlives a crashed job is not killed for the next job's timeout", async () => {
  const pool = newPool({ parallelism: 3, killAfter: 10 });
  const gates = newGates();
  await failureOf(pool.invoke(tasks.loseMiddleman, gates));
  await failureOf(pool.submit(tasks.spin, [newGates()], { timeout: 1 }));
  await pool.awaitQuiescence();
  open(gates, Gate.Release);
  await pool.broadcast(tasks.echo, 1);
  expect(gates[Gate.Ran]).toBe(1);
});

test('a timer that a task left fires while the worker is idle', async () => {
  const gates = newGates();
  await newPool().invoke(tasks.later, gates, 'count', gates);
  open(gates, Gate.Release);
  await passAsync(gates, Gate.Ran);
  expect(gates[Gate.Ran]).toBe(1);
});

test('a crash that no job hears of goes to onError', async () => {
  const errors = [];
  const pool = newPool({ parallelism: 1, onError: (error) => errors.push(error) });
  const gates = newGates();
  await pool.invoke(tasks.later, gates, 'evenOnly', 1);
  open(gates, Gate.Release);
  await until(() => errors.length > 0);
  expect(errors).toMatchObject([{ code: 'ERR_WORKER_CRASH', cause: { message: '1 is odd' } }]);
  expect(await pool.invoke(tasks.echo, 1)).toBe(1);
});

test('endless recursion is a RangeError, and the worker lives', async () => {
  const pool = newPool({ parallelism: 1 });
  const before = await pool.invoke(tasks.whereAmI);
  expect(await failureOf(pool.invoke(tasks.recurse, 0))).toBeInstanceOf(RangeError);
  expect(await pool.invoke(tasks.whereAmI)).toEqual(before);
});

describe('a module that', () => {
  test('throws as it loads fails its own calls with the cause, and no worker', async () => {
    const pool = newPool();
    const before = await pool.broadcast(tasks.whereAmI);
    const error = await failureOf(pool.invoke(throwsOnLoad.task));
    expect(error).toBeInstanceOf(TaskLoadError);
    expect(error.cause.message).toBe('No database.');
    expect(await pool.broadcast(tasks.whereAmI)).toEqual(before);
  });

  test('ends the thread as it loads fails its own calls, and no others', async () => {
    const pool = newPool();
    const [doomed, innocent] = [pool.submit(exitsOnLoad.task), pool.submit(tasks.echo, [1])];
    const error = await failureOf(doomed);
    expect(error).toBeInstanceOf(TaskLoadError);
    expect(error.message).toContain('code 9');
    expect(await innocent).toBe(1);
    expect((await failureOf(pool.broadcast(exitsOnLoad.task))).message).toContain('code 9');
  });
});

describe.each([
  ['onStart throws', { onStart: () => Promise.reject(new Error('No licence.')) }, 'No licence.'],
  ["onStart's module throws", { onStart: throwsOnLoad.task }, 'No database.'],
  ['execArgv is refused', { workerOptions: { execArgv: ['--no-such-flag'] } }, '--no-such-flag'],
])('when %s', (_why, options, cause) => {
  test('work rejects with the cause, and the restarts end', async () => {
    const pool = newPool(options);
    const work = [
      pool.invoke(tasks.echo, 1),
      collect(pool.map([1], tasks.echo)),
      pool.broadcast(tasks.echo, 1),
    ];
    for (const error of await Promise.all(work.map(failureOf))) {
      expect(error).toBeInstanceOf(WorkerCrashError);
      expect(error.message).toContain(cause);
    }
    await until(() => pool.stats().poolSize === 0);
  });

  test('close waits for the rejection, and ends', async () => {
    const pool = newPool(options);
    const job = pool.submit(tasks.echo, [1]);
    await pool.close();
    expect(job.error.message).toContain(cause);
  });
});

test("when only some workers can't start, the rest do the work, and onError hears", async () => {
  const errors = [];
  const pool = newPool({ onStart: tasks.failUnlessFirst, onError: (error) => errors.push(error.message) });
  const gates = newGates();
  const results = Promise.all([pool.invoke(tasks.hold, gates, 1), pool.invoke(tasks.echo, 2)]);
  await until(() => errors.length > 0);
  open(gates, Gate.Release);
  expect([await results, errors]).toEqual([[1, 2], ["Workers can't start: Only one connection."]]);
});

test('start-up failures with good ones between them never add up to giving up', async () => {
  const pool = newPool({ parallelism: 1, idleTimeout: 0, onStart: tasks.failEveryOtherTime });
  for (const round of range(4)) {
    expect(await pool.invoke(tasks.echo, round)).toBe(round);
    await until(() => pool.stats().poolSize === 0);
  }
});

test("a task's unhandled rejection ends its worker, as it would a program", async () => {
  const leaveRejection = () => new Promise(() => void Promise.reject(new Error('Nobody caught it.')));
  expect((await failureOf(newPool().invoke(leaveRejection))).cause.message).toBe('Nobody caught it.');
});

test('a worker whose mail comes up blank, as it does while it is terminated, reports nothing more', async () => {
  const pool = newPool({ parallelism: 1 });
  const gates = newGates();
  const job = pool.invoke(tasks.untilCancelled, gates);
  await passAsync(gates);
  const { supervisor } = pool['started'].dispatcher;
  supervisor.workers[0].mailbox['port'].postMessage(undefined);
  supervisor.mailAll({ type: 'collect' });
  expect(await failureOf(job)).toMatchObject({ name: 'WorkerCrashError' });
  expect(await pool.invoke((x: number) => x + 1, 1)).toBe(2);
});
