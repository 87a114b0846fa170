import { SharedTransferQueue } from 'forkjoin-rx';
import { newGates, open, passAsync } from '../../support/gates';
import { failureOf, newPool, until } from '../../support/pools';
import { runNode } from '../../support/programs';
import * as tasks from '../fixtures/production';
import { echo, fib } from '../fixtures/tasks';
import { collect, range } from '../support';

const program = (body: string) =>
  runNode([
    '-e',
    `const { ForkJoinPool } = require('forkjoin-rx');
     const tasks = require(${JSON.stringify(require.resolve('../fixtures/production'))});
     (async () => { ${body} })();`,
  ]);

describe('recycle', () => {
  test('resolves when every worker is new', async () => {
    const pool = newPool();
    const before = await pool.broadcast(tasks.thread);
    await Promise.all([pool.recycle(), pool.recycle()]);
    expect(pool.stats().poolSize).toBe(2);
    expect(new Set([...before, ...(await pool.broadcast(tasks.thread))]).size).toBe(4);
  });

  test('runs the hooks, and holds the program only until it is done', async () => {
    const { code, stdout } = await program(`
      const pool = new ForkJoinPool({ parallelism: 2, onStart: tasks.sayStart, onTermination: tasks.sayEnd });
      await pool.broadcast(tasks.thread);
      await pool.recycle();
      console.log('recycled');`);
    const lines = stdout.trim().split('\n');
    expect([code, lines.pop(), lines.sort().join()]).toEqual([
      0,
      'recycled',
      'end,end,start,start,start,start',
    ]);
  });

  test('waits for a stolen fork and its owner, while new workers serve', async () => {
    const pool = newPool();
    const gates = newGates();
    const job = pool.invoke(tasks.robbed, gates);
    await passAsync(gates, 0);
    const done = jest.fn();
    const recycled = pool.recycle().then(done);
    const fresh = await pool.invoke(tasks.thread);
    expect(done).not.toHaveBeenCalled();
    open(gates, 1);
    expect(new Set([fresh, ...(await job)]).size).toBe(3);
    await recycled;
    expect(pool.stats()).toMatchObject({ poolSize: 2, stealCount: 1, failedCount: 0 });
  });

  test('lets a paused generator and a suspended task finish where they are', async () => {
    const pool = newPool({ parallelism: 1 });
    const gates = newGates();
    const stream = pool.stream(tasks.threads, [50], { highWaterMark: 2 });
    const [, old] = (await stream.next()).value;
    const job = pool.invoke(tasks.suspended, gates);
    await passAsync(gates, 0);
    const recycled = pool.recycle();
    expect(await pool.invoke(tasks.thread)).not.toBe(old);
    open(gates, 1);
    expect([await job, await collect(stream)]).toEqual([true, range(49).map((index) => [index + 1, old])]);
    await recycled;
  });

  test('leaves room for a spare while an old worker lingers', async () => {
    const pool = newPool({ parallelism: 1, maximumPoolSize: 2 });
    const stream = pool.stream(tasks.threads, [50], { highWaterMark: 2 });
    await stream.next();
    const recycled = pool.recycle();
    const queue = new SharedTransferQueue();
    const calls = [pool.invoke(tasks.takeFrom, queue), pool.invoke(tasks.offerTo, queue, 'passed')];
    expect(await Promise.all(calls)).toEqual(['passed', true]);
    await Promise.all([stream.return!(), recycled]);
  });

  test('loses no value of a stream, and no fork', async () => {
    const pool = newPool();
    let isOver = false;
    function* values() {
      while (!isOver) yield 12;
    }
    const results = collect(pool.map(values(), fib, { highWaterMark: 16 }));
    for (const round of range(3)) await pool.invoke(echo, round).then(() => pool.recycle());
    isOver = true;
    expect([new Set(await results), pool.stats().failedCount]).toEqual([new Set([144]), 0]);
  });

  test('starts nothing in an unused pool, and is refused after shutdown', async () => {
    const pool = newPool();
    await pool.recycle();
    expect(pool.stats().poolSize).toBe(0);
    await pool.invoke(echo, 0);
    await Promise.all([pool.recycle(), pool.close()]);
    expect(await failureOf(pool.recycle())).toMatchObject({ name: 'RejectedExecutionError' });
  });

  test("rejects with the cause if new workers can't start", async () => {
    const { stdout } = await program(`
      const env = require('node:worker_threads').SHARE_ENV;
      const pool = new ForkJoinPool({ parallelism: 1, onStart: tasks.failIfTold, workerOptions: { env } });
      await pool.invoke(tasks.thread);
      process.env.FORKJOIN_TEST_FAILS = 'yes';
      await pool.recycle().catch((error) => console.log(error.message));`);
    expect(stdout).toBe("Workers can't start: No database.\n");
  });
});

describe('recycleAfter', () => {
  test.each(['thread', 'threadAsync'])('gives each worker exactly its number of jobs of %s', async (name) => {
    const pool = newPool({ parallelism: 1, recycleAfter: { jobs: 100 } });
    const threads = await collect(pool.map(range(300), tasks[name]));
    expect([...new Set(threads)].map((id) => threads.filter((other) => other === id).length)).toEqual([
      100, 100, 100,
    ]);
  });

  test('replaces a worker whose heap has grown, and no other', async () => {
    const pool = newPool({ parallelism: 1, recycleAfter: { heapMb: 60 } });
    const first = await pool.invoke(tasks.leak, 1);
    expect([await pool.invoke(tasks.leak, 80), (await pool.invoke(tasks.thread)) === first]).toEqual([
      first,
      false,
    ]);
  });

  test('gets work done under a limit that even a new heap passes', async () => {
    const pool = newPool({ parallelism: 1, recycleAfter: { heapMb: 0.5 } });
    expect(await Promise.all([pool.invoke(echo, 1), pool.broadcast(echo, 2)])).toEqual([1, [2]]);
  });

  test('starts a bounded number of threads while old ones cannot finish', async () => {
    const pool = newPool({ parallelism: 1, recycleAfter: { jobs: 1 } });
    const gates = newGates();
    const jobs = range(30).map(() => pool.invoke(tasks.suspended, gates));
    await passAsync(gates, 0, 30);
    expect(pool.stats().poolSize).toBe(5);
    open(gates, 1);
    await Promise.all(jobs);
    await until(() => pool.stats().poolSize === 1);
  });
});
