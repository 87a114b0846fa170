import { CancellationError, RejectedExecutionError } from 'forkjoin-rx';
import { setTimeout as sleep } from 'node:timers/promises';
import { newGates, open, passAsync } from '../support/gates';
import { failureOf, newPool, until } from '../support/pools';
import * as tasks from './fixtures/tasks';
import { collect, occupy, range } from './support';

const { Gate } = tasks;

const states = {
  unused: () => {},
  starting: (pool) => void pool.submit(tasks.echo, [1]),
  'starting for a job that was cancelled': (pool) => void pool.submit(tasks.echo, [1]).cancel(),
  'starting for a broadcast': (pool) => void pool.broadcast(tasks.echo, 1).catch(() => {}),
  idle: (pool) => pool.invoke(tasks.echo, 1),
  'replacing a worker': (pool) => failureOf(pool.invoke(tasks.exit, 1)),
  'about to lose a worker': (pool) => void pool.submit(tasks.exit, [1]),
  'holding an abandoned generator': (pool) => pool.stream(tasks.naturals).next(),
  'holding an abandoned map': (pool) => pool.map(range(10_000), tasks.echo).next(),
  'with a worker stuck in a timer': async (pool) => {
    const gates = newGates();
    await pool.invoke(tasks.later, gates, 'spin', gates);
    open(gates, Gate.Release);
    await passAsync(gates, Gate.Started);
  },
  terminated: (pool) => pool.close(),
};

describe.each(['shutdown', 'shutdownNow'])('%s', (method) => {
  test.each(Object.entries(states))('ends a pool that is %s, and may be repeated', async (_state, reach) => {
    const pool = newPool({ killAfter: 50 });
    await reach(pool);
    pool[method]();
    pool[method]();
    expect(pool.isShutdown).toBe(true);
    await Promise.all([pool.close(), pool.close()]);
    expect([pool.isTerminated, pool.isQuiescent, pool.stats().poolSize]).toEqual([true, true, 0]);
    expect(await pool.awaitTermination({ timeout: 0 })).toBe(true);
  });

  test('makes every way in refuse', async () => {
    const pool = newPool();
    pool[method]();
    expect(() => pool.execute(tasks.echo, 1)).toThrow(RejectedExecutionError);
    const attempts = [
      pool.invoke(tasks.echo, 1),
      pool.submit(tasks.echo, [1]),
      pool.invokeAll(tasks.echo, [[1]]),
      pool.invokeAny(tasks.echo, [[1]]),
      pool.broadcast(tasks.echo, 1),
      collect(pool.map([1], tasks.echo)),
      collect(pool.stream(tasks.naturals)),
    ];
    for (const error of await Promise.all(attempts.map(failureOf)))
      expect(error).toBeInstanceOf(RejectedExecutionError);
    expect(pool.stats().poolSize).toBe(0);
  });
});

describe.each([1, 2])('with %i worker(s)', (parallelism) => {
  test('shutdown lets running and queued work finish, forks included, and kills none of it', async () => {
    const pool = newPool({ parallelism, killAfter: 0 });
    const { jobs, release } = await occupy(pool);
    const queued = pool.invoke(tasks.fib, 15);
    pool.shutdown();
    expect([await pool.awaitTermination({ timeout: 20 }), pool.isTerminated]).toEqual([false, false]);
    expect(String(pool)).toContain('Shutting down');
    release();
    expect([await pool.awaitTermination(), await jobs[0], await queued]).toEqual([true, 'held', 610]);
  });

  test('after shutdown a worker that dies is replaced for the work that is left', async () => {
    const pool = newPool({ parallelism });
    const crashes = range(parallelism).map(() => pool.submit(tasks.exit, [1]));
    const queued = pool.invoke(tasks.echo, 'ran');
    await pool.close();
    expect([await queued, crashes[0].error.code]).toEqual(['ran', 'ERR_WORKER_CRASH']);
  });

  test('shutdownNow cancels everything at once, tells what runs, and starts nothing', async () => {
    const pool = newPool({ parallelism, killAfter: Infinity });
    const gates = newGates();
    const jobs = range(5000).map(() => pool.submit(tasks.untilCancelled, [gates]));
    await passAsync(gates, Gate.Started, parallelism);
    const stream = failureOf(collect(pool.map([gates], tasks.count, { settled: true })));
    pool.shutdownNow();
    expect(jobs.every((job) => job.isCancelled)).toBe(true);
    expect(await stream).toBeInstanceOf(CancellationError);
    await pool.awaitTermination();
    expect([gates[Gate.Started], gates[Gate.Told], gates[Gate.Ran]]).toEqual([parallelism, parallelism, 0]);
    expect(pool.stats()).toMatchObject({ completedCount: 0, failedCount: 0 });
  });

  test.each(['spin', 'hang', 'holdManaged'])('shutdownNow ends a close that %s holds up', async (name) => {
    const pool = newPool({ parallelism, killAfter: 10 });
    const gates = newGates();
    const job = pool.submit(tasks[name], [gates]);
    await passAsync(gates, Gate.Started);
    const closed = pool.close();
    pool.shutdownNow();
    await closed;
    expect([job.isCancelled, pool.stats().poolSize]).toEqual([true, 0]);
  });
});

describe('after shutdown a stream', () => {
  test('finishes the values that it has, and then fails', async () => {
    const pool = newPool();
    const gates = newGates();
    const emitted = [];
    const stream = pool.map(range(100), tasks.holdValue, { args: [gates], highWaterMark: 10 });
    const failure = failureOf(collect(stream, emitted));
    await until(() => pool.stats().queuedSubmissionCount === 8 && gates[Gate.Started] === 2);
    pool.shutdown();
    open(gates, Gate.Release);
    expect(await failure).toBeInstanceOf(RejectedExecutionError);
    expect(emitted).toEqual(range(10));
  });

  test('that had taken all its values completes, however late it is read', async () => {
    const pool = newPool();
    const stream = pool.map(range(10), tasks.echo);
    await stream.next();
    await pool.close();
    expect(await collect(stream)).toEqual(range(10).slice(1));
  });

  test('whose generator was abandoned is cleaned up, and still gives what was yielded', async () => {
    const pool = newPool({ killAfter: 200 });
    const gates = newGates();
    const stream = pool.stream(tasks.naturals, [gates], { highWaterMark: 8 });
    const emitted = [(await stream.next()).value];
    await pool.close();
    expect(await failureOf(collect(stream, emitted))).toBeInstanceOf(RejectedExecutionError);
    expect([emitted.slice(0, 8), gates[Gate.Told]]).toEqual([range(8), 1]);
  });

  test('whose consumer is slow but still pulls runs to its end', async () => {
    const pool = newPool({ killAfter: 100 });
    const stream = pool.stream(tasks.upTo, [450], { highWaterMark: 400 });
    const emitted = [];
    for await (const value of stream) {
      if (emitted.push(value) === 1) pool.shutdown();
      await sleep(1);
    }
    expect(emitted).toEqual(range(450));
  });
});

test('await using closes the pool, after its work', async () => {
  const outer = newPool();
  let job;
  {
    await using pool = outer;
    job = pool.submit(tasks.fib, [15]);
  }
  expect([job.isCompletedNormally, outer.isTerminated]).toEqual([true, true]);
});

test('a pool that is not shut down does not terminate', async () => {
  const pool = newPool();
  expect([await pool.awaitQuiescence(), await pool.awaitTermination({ timeout: -1 })]).toEqual([true, false]);
});

describe('idleTimeout', () => {
  test('retires idle workers, and later work starts new ones', async () => {
    const pool = newPool({ idleTimeout: 5, onStart: tasks.prepare });
    const before = await pool.invoke(tasks.whereAmI);
    await until(() => pool.stats().poolSize === 0);
    const after = await pool.invoke(tasks.whereAmI);
    expect([after.threadId > before.threadId, after.prepared, pool.isShutdown]).toEqual([true, 1, false]);
  });

  test('spares a worker whose task awaits', async () => {
    const pool = newPool({ idleTimeout: 0 });
    const gates = newGates();
    const result = pool.invoke(tasks.holdAsync, gates, 'kept');
    await passAsync(gates, Gate.Started);
    await sleep(20);
    open(gates, Gate.Release);
    expect(await result).toBe('kept');
  });

  test('loses no work that arrives just as workers retire', async () => {
    const pool = newPool({ parallelism: 1, idleTimeout: 0 });
    async function* trickle() {
      for (let n = 0; n < 6; n++) yield sleep(n * 30, n);
    }
    for (let n = 0; n < 12; n++) {
      expect(await (n % 2 ? pool.broadcast(tasks.echo, n) : pool.invoke(tasks.echo, [n]))).toEqual([n]);
      await sleep(n % 3);
    }
    expect(await collect(pool.map(trickle(), tasks.echo))).toEqual(range(6));
  });
});
