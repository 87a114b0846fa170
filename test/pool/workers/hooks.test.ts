import { forkJoinMap } from 'forkjoin-rx/rxjs';
import { AsyncLocalStorage } from 'node:async_hooks';
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { lastValueFrom, map, of } from 'rxjs';
import { newGates, open, passAsync } from '../../support/gates';
import { failureOf, newPool, until } from '../../support/pools';
import * as tasks from '../fixtures/tasks';
import { collect, occupy } from '../support';

const { Gate } = tasks;

describe('onStart', () => {
  test('runs once in each worker before any task, in a replacement too', async () => {
    const pool = newPool({ onStart: tasks.prepare });
    expect(await pool.broadcast(tasks.whereAmI)).toMatchObject([{ prepared: 1 }, { prepared: 1 }]);
    await failureOf(pool.invoke(tasks.exit, 1));
    expect(await pool.broadcast(tasks.whereAmI)).toMatchObject([{ prepared: 1 }, { prepared: 1 }]);
  });

  test('is awaited, and runs in a spare, which retires afterwards', async () => {
    const onStart = async () => {
      globalThis.prepared = await new Promise((resolve) => setTimeout(resolve, 5, 'late'));
    };
    const pool = newPool({ parallelism: 1, onStart });
    const gates = newGates();
    const blocked = pool.invoke(tasks.holdManaged, gates);
    expect(await pool.invoke(tasks.whereAmI)).toMatchObject({ index: 1, prepared: 'late' });
    expect(pool.stats().poolSize).toBe(2);
    open(gates, Gate.Release);
    await blocked;
    await until(() => pool.stats().poolSize === 1);
  });
});

describe('onTermination', () => {
  const onTermination = async () => {
    await new Promise((resolve) => setTimeout(resolve, 20));
    throw new Error('closed');
  };

  test('runs to its end in each worker before close resolves, and a failure goes to onError', async () => {
    const errors = [];
    const pool = newPool({ onTermination, killAfter: 0, onError: (error) => errors.push(error.message) });
    await pool.invoke(tasks.echo, 1);
    await pool.close();
    expect(errors).toEqual(['closed', 'closed']);
  });

  test('does not keep close waiting for a worker that is stuck before it', async () => {
    const pool = newPool({ parallelism: 1, onTermination: () => {}, killAfter: 0 });
    const gates = newGates();
    await pool.invoke((gates: Int32Array) => {
      setTimeout(() => {
        Atomics.store(gates, 0, 1);
        Atomics.notify(gates, 0);
        for (;;);
      });
    }, gates);
    await passAsync(gates);
    await pool.close();
    expect(pool.isTerminated).toBe(true);
  });

  test('runs in a worker that retires, but not in one that crashes', async () => {
    const errors = [];
    const pool = newPool({
      parallelism: 1,
      onTermination,
      idleTimeout: 0,
      onError: (error) => errors.push(error),
    });
    await failureOf(pool.invoke(tasks.exit, 1));
    await until(() => pool.stats().poolSize === 0);
    expect(errors).toHaveLength(1);
  });

  test.each([
    ['exits', () => process.exit(1), 'close'],
    ['never ends', () => new Promise(() => {}), 'shutdownNow'],
  ])('that %s does not keep the pool from terminating', async (_how, hook, method) => {
    const pool = newPool({ onTermination: hook, killAfter: 10 });
    await pool.invoke(tasks.echo, 1);
    pool[method]();
    expect(await pool.awaitTermination()).toBe(true);
  });
});

describe('afterExecute', () => {
  test('hears once of each direct call, however it settles, and of no streamed value', async () => {
    const heard = [];
    const afterExecute = ({ value, reason }) => heard.push(value ?? reason.name);
    const pool = newPool({ parallelism: 1, afterExecute, onError() {} });
    await pool.invoke(tasks.echo, 'invoked');
    await pool.broadcast(tasks.echo, 'broadcast');
    await collect(pool.map(['streamed'], tasks.echo));
    pool.execute(tasks.evenOnly, 1);
    await failureOf(pool.submit(tasks.untilCancelled, [newGates()], { timeout: 1 }));
    await failureOf(pool.invoke(tasks.exit, 1));
    pool.submit(tasks.echo, [1]).cancel();
    await pool.close();
    expect(heard).toEqual([
      'invoked',
      'broadcast',
      'RangeError',
      'TimeoutError',
      'WorkerCrashError',
      'CancellationError',
    ]);
  });

  test.each([
    ['throws', () => JSON.parse('{'), 2],
    ['rejects', async () => JSON.parse('{'), 2],
    ['never ends', () => new Promise(() => {}), 0],
  ])('that %s changes no outcome', async (_how, afterExecute, errorCount) => {
    const errors = [];
    const pool = newPool({ afterExecute, onError: (error) => errors.push(error) });
    expect([await pool.invoke(tasks.echo, 1), await pool.invoke(tasks.echo, 2)]).toEqual([1, 2]);
    await pool.close();
    expect(errors).toHaveLength(errorCount);
  });
});

test('workerOptions reach the workers', async () => {
  const workerOptions = { env: { COLOUR: 'teal' }, execArgv: ['--no-deprecation'] };
  const seen = await newPool({ workerOptions }).invoke(() => [{ ...process.env }, process.noDeprecation]);
  expect(seen).toEqual([{ COLOUR: 'teal' }, true]);
});

describe('stats', () => {
  const zeros = {
    poolSize: 0,
    activeCount: 0,
    runningCount: 0,
    queuedSubmissionCount: 0,
    queuedTaskCount: 0,
  };

  test('of a new pool are zero, and are its string too', () => {
    const pool = newPool();
    expect(pool.stats()).toEqual({
      parallelism: 2,
      ...zeros,
      stealCount: 0,
      completedCount: 0,
      failedCount: 0,
      utilization: 0,
    });
    expect(String(pool)).toMatch(
      /^ForkJoinPool\[Running, parallelism = 2, poolSize = 0, .*failedCount = 0\]$/,
    );
    expect([pool.isQuiescent, pool.isShutdown, pool.isTerminated]).toEqual([true, false, false]);
  });

  test.each([1, 2])('follow the work of %i worker(s), and come back to rest', async (parallelism) => {
    const pool = newPool({ parallelism });
    const { release } = await occupy(pool);
    const work = [pool.invokeAll(tasks.evenOnly, [[1], [2], [3]]), collect(pool.map([1, 2], tasks.echo))];
    await until(() => pool.stats().queuedSubmissionCount === 5);
    expect(pool.stats()).toMatchObject({
      poolSize: parallelism,
      activeCount: parallelism,
      runningCount: parallelism,
    });
    expect(pool.isQuiescent).toBe(false);
    release();
    await Promise.all([...work, pool.awaitQuiescence()]);
    expect(pool.stats()).toMatchObject({
      ...zeros,
      poolSize: parallelism,
      completedCount: parallelism + 3,
      failedCount: 2,
    });
  });

  test('count queued forks', async () => {
    const pool = newPool();
    const gates = newGates();
    pool.execute(tasks.hold, gates);
    const result = pool.invoke(tasks.holdWithForks, gates, 5);
    await passAsync(gates, Gate.Started, 2);
    expect(pool.stats().queuedTaskCount).toBe(5);
    open(gates, Gate.Release);
    await result;
    await until(() => pool.stats().queuedTaskCount === 0);
  });

  test('count a worker asleep in a join as active but not running, and keep steals after the end', async () => {
    const pool = newPool();
    const gates = newGates();
    pool.execute(tasks.viaThief, gates, 'hold', gates);
    await passAsync(gates, Gate.Started);
    await until(() => pool.stats().runningCount === 1);
    expect(pool.stats().activeCount).toBe(2);
    open(gates, Gate.Release);
    await pool.close();
    expect(String(pool)).toMatch(/Terminated.*stealCount = 1, completedCount = 1/);
  });
});

/** Calls `listener(event, message)` for each job event while `action` runs. */
async function traced(listener, action) {
  const subscriptions = ['start', 'end', 'error'].map((event) => [
    `forkjoin-rx:job:${event}`,
    (message) => listener(event, message),
  ]);
  for (const [name, onMessage] of subscriptions) subscribe(name, onMessage);
  try {
    await action();
  } finally {
    for (const [name, onMessage] of subscriptions) unsubscribe(name, onMessage);
  }
}

describe('diagnostics_channel', () => {
  test('gets one object for the start, error and end of each job', async () => {
    const pool = newPool({ parallelism: 1 });
    const events = new Map();
    const record = (event, message) => events.set(message, [...(events.get(message) ?? []), event]);
    await traced(record, async () => {
      await pool.invoke(tasks.echo, 'called');
      await collect(pool.map([1], tasks.evenOnly, { settled: true }));
      await failureOf(pool.invoke(tasks.exit, 1));
      pool.submit(tasks.fib, [1]).cancel();
    });
    await pool.invoke(tasks.echo, 'unheard');
    expect([...events]).toMatchObject([
      [{ task: 'echo', result: 'called' }, ['start', 'end']],
      [{ task: 'evenOnly', error: { message: '1 is odd' } }, ['start', 'error', 'end']],
      [{ task: 'exit', error: { code: 'ERR_WORKER_CRASH' } }, ['start', 'error', 'end']],
      [{ task: 'fib', error: { code: 'ERR_CANCELLED' } }, ['error', 'end']],
    ]);
  });

  test('may cancel a job at its start, but not at its end', async () => {
    const pool = newPool({ parallelism: 1 });
    for (const [moment, task, isCancelled] of [
      ['start', tasks.untilCancelled, true],
      ['end', tasks.count, false],
    ]) {
      let job;
      await traced(
        (event) => event === moment && job.cancel(),
        () => Promise.allSettled([(job = pool.submit(task, [newGates()]))]),
      );
      expect(job.isCancelled).toBe(isCancelled);
    }
  });
});

test("hooks, traces and emissions run in their own caller's AsyncLocalStorage context", async () => {
  const storage = new AsyncLocalStorage();
  const seen = [];
  const note = (place) => seen.push(`${place} in ${storage.getStore()}`);
  const pool = newPool({ afterExecute: () => note('afterExecute'), onError: () => note('onError') });
  await traced(
    (event, { task }) => note(`${task} ${event}`),
    () =>
      Promise.all([
        storage.run('a', () => pool.invoke(tasks.fib, 1).then(() => note('then'))),
        storage.run('b', () => pool.execute(tasks.evenOnly, 1)),
        storage.run('c', () =>
          lastValueFrom(
            of(1).pipe(
              forkJoinMap(tasks.echo, { pool }),
              map(() => note('next')),
            ),
          ),
        ),
        pool.awaitQuiescence(),
      ]),
  );
  const expected = {
    a: ['fib start', 'fib end', 'afterExecute', 'then'],
    b: ['evenOnly start', 'evenOnly error', 'evenOnly end', 'onError', 'afterExecute'],
    c: ['echo start', 'echo end', 'next'],
  };
  expect(seen.sort()).toEqual(
    Object.entries(expected)
      .flatMap(([store, places]) => places.map((place) => `${place} in ${store}`))
      .sort(),
  );
});
