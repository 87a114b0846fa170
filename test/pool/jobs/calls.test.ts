import { commonPool, ForkJoinPool, RejectedExecutionError, TaskLoadError } from 'forkjoin-rx';
import { newGates, open, passAsync } from '../../support/gates';
import { failureOf, newPool, until } from '../../support/pools';
import * as tasks from '../fixtures/tasks';
import { collect, occupy, range, statesOf } from '../support';

const { Gate } = tasks;

describe.each([1, 3])('with %i worker(s)', (parallelism) => {
  test('invoke gives the result of a task, a recursive task, or an inline function', async () => {
    const pool = newPool({ parallelism });
    expect(await pool.invoke(tasks.fib, 20)).toBe(6765);
    expect(await pool.invoke(async (a, b) => a + b, 1, 2)).toBe(3);
    expect(await failureOf(pool.invoke(tasks.evenOnly, 1))).toBeInstanceOf(RangeError);
  });

  test('a job is pending, then done, and can be awaited any number of times', async () => {
    const gates = newGates();
    const job = newPool({ parallelism }).submit(tasks.hold, [gates, 'result']);
    await passAsync(gates, Gate.Started);
    expect(statesOf(job)).toEqual([]);
    open(gates, Gate.Release);
    expect([await job, await job.finally(() => {})]).toEqual(['result', 'result']);
    expect(job.cancel()).toBe(false);
    expect([statesOf(job), job.error]).toEqual([['isDone', 'isCompletedNormally'], undefined]);
  });

  test('a job that fails keeps its error for whoever asks, however late', async () => {
    const job = newPool({ parallelism }).submit(tasks.evenOnly, [1]);
    await until(() => job.isDone);
    expect(job.cancel()).toBe(false);
    expect(statesOf(job)).toEqual(['isDone', 'isCompletedAbnormally']);
    expect(await job.catch((error) => error)).toBe(job.error);
  });

  test('execute runs the task, and gives a failure to onError', async () => {
    const errors = [];
    const pool = newPool({ parallelism, onError: (error) => errors.push(error.name) });
    const gates = newGates();
    expect(pool.execute(tasks.count, gates)).toBeUndefined();
    pool.execute(tasks.echo, () => {});
    pool.execute(tasks.evenOnly, 1);
    await pool.awaitQuiescence();
    expect([gates[Gate.Ran], errors]).toEqual([1, ['SerializationError', 'RangeError']]);
  });

  test('invokeAll gives every outcome in order', async () => {
    const pool = newPool({ parallelism });
    expect(await pool.invokeAll(tasks.evenOnly, new Set([[0], [1], [() => {}], [2]]))).toEqual([
      { status: 'fulfilled', value: 0 },
      { status: 'rejected', reason: new RangeError('1 is odd') },
      { status: 'rejected', reason: expect.objectContaining({ code: 'ERR_SERIALIZATION' }) },
      { status: 'fulfilled', value: 2 },
    ]);
    expect(await pool.invokeAll(tasks.echo, [])).toEqual([]);
  });

  test('invokeAny fails only if all fail, and refuses an empty list', async () => {
    const pool = newPool({ parallelism });
    expect(await pool.invokeAny(tasks.evenOnly, [[1], [3], [4], [5]])).toBe(4);
    const error = await failureOf(pool.invokeAny(tasks.evenOnly, [[1], [3]]));
    expect(error.errors.map(({ message }) => message)).toEqual(['1 is odd', '3 is odd']);
    expect(await failureOf(pool.invokeAny(tasks.echo, []))).toBeInstanceOf(RangeError);
  });

  test('broadcast runs once on each worker, busy ones too', async () => {
    const pool = newPool({ parallelism });
    const { release } = await occupy(pool);
    const places = pool.broadcast(tasks.whereAmI);
    release();
    expect((await places).map(({ index }) => index)).toEqual(range(parallelism));
    expect(await failureOf(pool.broadcast(tasks.evenOnly, 1))).toBeInstanceOf(RangeError);
  });

  test('a task that awaits holds no worker', async () => {
    const pool = newPool({ parallelism });
    const gates = newGates();
    const results = Promise.all(range(20).map((index) => pool.invoke(tasks.holdAsync, gates, index)));
    await passAsync(gates, Gate.Started, 20);
    open(gates, Gate.Release);
    expect(await results).toEqual(range(20));
  });

  test('an endless stream starves neither a later call nor a later stream', async () => {
    const pool = newPool({ parallelism });
    function* endless() {
      for (;;) yield 15;
    }
    const stream = pool.map(endless(), tasks.fib);
    await stream.next();
    const consumed = collect(stream);
    expect(await pool.invoke(tasks.echo, 1)).toBe(1);
    expect(await collect(pool.map(range(100), tasks.echo))).toEqual(range(100));
    await stream.return();
    await consumed;
  });
});

test('invokeAny cancels the calls that lose', async () => {
  const pool = newPool();
  const gates = newGates();
  expect(await pool.invokeAny(tasks.winOrWait, [[gates, 'won'], ...range(50).map(() => [gates])])).toBe(
    'won',
  );
  await pool.awaitQuiescence();
  // One that the winner waited for, and perhaps one that the winner's worker took next.
  expect(gates[Gate.Started]).toBeLessThanOrEqual(2);
  expect(gates[Gate.Told]).toBe(gates[Gate.Started]);
});

test('more calls than a ring holds are taken up in order, around those that are cancelled', async () => {
  const pool = newPool({ parallelism: 1 });
  const { release } = await occupy(pool);
  const gates = newGates();
  const jobs = range(15_000).map(() => pool.submit(tasks.count, [gates]));
  const kept = jobs.filter((job, index) => index % 3 !== 0 || !job.cancel());
  expect(pool.stats().queuedSubmissionCount).toBe(10_000);
  release();
  expect(await Promise.all(kept)).toEqual(range(10_000).map((index) => index + 1));
});

test('a long call does not hold up the laps of the ring behind it', async () => {
  const pool = newPool();
  const gates = newGates();
  const long = pool.invoke(tasks.hold, gates, 'long');
  expect(await Promise.all(range(20_000).map((n) => pool.invoke(tasks.echo, n)))).toEqual(range(20_000));
  open(gates, Gate.Release);
  expect(await long).toBe('long');
});

test("an inline function's free variable is named, with the remedy", async () => {
  const factor = 2;
  const error = await failureOf(newPool().invoke((x) => x * factor, 1));
  expect(error).toBeInstanceOf(TaskLoadError);
  expect(error.message).toMatch(/"factor".*args.*defineTask/);
});

test('a pool refuses to be used inside a worker', async () => {
  const error = await failureOf(newPool().invoke(tasks.useCommonPool));
  expect(error).toBeInstanceOf(RejectedExecutionError);
  expect(error.message).toMatch(/fork.*inForkJoinPool/);
});

test("a test's fake timers don't stall the pool", async () => {
  jest.useFakeTimers();
  try {
    const pool = newPool();
    expect(await collect(pool.map(range(5000), tasks.echo))).toHaveLength(5000);
    await pool.close();
  } finally {
    jest.useRealTimers();
  }
});

test('the common pool is one pool, and ignores shutdown', async () => {
  const pool = commonPool();
  pool.shutdown();
  pool.shutdownNow();
  await pool.close();
  expect(await pool.awaitTermination()).toBe(false);
  expect([pool === commonPool(), pool.isShutdown, pool.isTerminated]).toEqual([true, false, false]);
});

describe('bad input is named at the call', () => {
  test.each([
    [{ parallelism: 0 }, RangeError, 'parallelism'],
    [{ parallelism: 1.5 }, RangeError, 'parallelism'],
    [{ parallelism: 1025 }, RangeError, 'parallelism'],
    [{ parallelism: '2' }, TypeError, 'parallelism'],
    [{ parallelism: 4, maximumPoolSize: 3 }, RangeError, 'maximumPoolSize'],
    [{ idleTimeout: -1 }, RangeError, 'idleTimeout'],
    [{ killAfter: NaN }, RangeError, 'killAfter'],
    [{ asyncMode: 1 }, TypeError, 'asyncMode'],
    [{ checkIsolation: null }, TypeError, 'checkIsolation'],
    [{ onStart: 'x' }, TypeError, 'onStart'],
    [{ onTermination: tasks.naturals }, TypeError, 'onTermination'],
    [{ onError: {} }, TypeError, 'onError'],
    [{ afterExecute: true }, TypeError, 'afterExecute'],
    [{ maxQueueSize: -1 }, RangeError, 'maxQueueSize'],
    [{ maxQueueSize: 'auto' }, TypeError, 'maxQueueSize'],
    [{ recordTiming: 1 }, TypeError, 'recordTiming'],
    [{ recycleAfter: 100 }, TypeError, 'recycleAfter'],
    [{ recycleAfter: { heap: 100 } }, TypeError, 'heapMb'],
    [{ recycleAfter: { heapMb: 0 } }, RangeError, 'recycleAfter.heapMb'],
    [{ recycleAfter: { jobs: 1.5 } }, RangeError, 'recycleAfter.jobs'],
    [{ workerOptions: { stdout: true } }, TypeError, 'stdout'],
    [{ workerOptions: { env: 'A=1' } }, TypeError, 'workerOptions.env'],
    [{ workerOptions: { execArgv: [1] } }, TypeError, 'workerOptions.execArgv'],
    [{ workerOptions: { resourceLimits: { stackSizeMb: -1 } } }, RangeError, 'stackSizeMb'],
    [{ workerOptions: { resourceLimits: { stackSizeMb: '1' } } }, TypeError, 'stackSizeMb'],
    [{ threads: 2 }, TypeError, 'threads'],
    [4, TypeError, 'options'],
  ])('new ForkJoinPool(%j)', (options, type, name) => {
    expect(() => new ForkJoinPool(options)).toThrow(type);
    expect(() => new ForkJoinPool(options)).toThrow(name);
  });

  test('by a method that throws', () => {
    const pool = newPool();
    expect(() => pool.submit(null)).toThrow('pool.submit');
    expect(() => pool.submit(tasks.echo, 1)).toThrow('args');
    expect(() => pool.submit(tasks.echo, [1], { timeout: -1 })).toThrow('timeout');
    expect(() => pool.submit(tasks.echo, [1], { signal: {} })).toThrow('signal');
    expect(() => pool.submit(tasks.echo, [1], { timeOut: 1 })).toThrow('timeOut');
    expect(() => pool.execute(tasks.naturals)).toThrow('generator');
    expect(() => pool.map(5, tasks.echo)).toThrow('pool.map');
    expect(() => pool.stream(tasks.hang)).toThrow('generator');
    expect(() => pool.awaitQuiescence({ timeout: '1' })).toThrow('timeout');
    expect(() => pool.awaitTermination(100)).toThrow('pool.awaitTermination');
    expect(pool.stats().poolSize).toBe(0);
  });

  test('by a method that rejects', async () => {
    const pool = newPool();
    await expect(pool.invoke(undefined)).rejects.toThrow('pool.invoke');
    await expect(pool.invoke(tasks.naturals)).rejects.toThrow('generator');
    await expect(pool.invoke(Math.abs.bind(null), 1)).rejects.toThrow(TaskLoadError);
    await expect(pool.invokeAll(tasks.echo, [[1], 2])).rejects.toThrow('argLists[1]');
    await expect(pool.invokeAny(tasks.echo, null)).rejects.toThrow('argLists');
    await expect(pool.broadcast('echo')).rejects.toThrow('pool.broadcast');
    expect(pool.stats().poolSize).toBe(0);
  });
});
