import { newGates, open, passAsync } from '../../support/gates';
import { failureOf, newPool } from '../../support/pools';
import * as tasks from '../fixtures/production';
import { echo, evenOnly } from '../fixtures/tasks';
import { collect, occupy, range } from '../support';

// Only bounds that hold on a machine of any speed are asserted.

describe('timings', () => {
  test('throws without its option, and names that', () => {
    expect(() => newPool().timings()).toThrow('recordTiming');
  });

  test('has every job that started once, whatever its kind or outcome', async () => {
    const pool = newPool({ recordTiming: true });
    const { waitTime, runTime } = pool.timings();
    const { jobs, release } = await occupy(pool);
    pool.submit(echo, [0]).cancel();
    release();
    await Promise.all([...jobs, failureOf(pool.invoke(evenOnly, 1)), pool.broadcast(echo, 0)]);
    await collect(pool.map(range(1000), echo));
    await collect(pool.stream(tasks.threads, [10]));
    expect([waitTime.count, runTime.count]).toEqual([1006, 1006]);
    runTime.reset();
    await pool.invoke(echo, 0);
    expect(pool.timings().runTime.count).toBe(1);
  });

  test('counts nanoseconds, of waiting and of running apart', async () => {
    const pool = newPool({ parallelism: 1, recordTiming: true });
    await pool.invoke(tasks.work, 0);
    const { waitTime, runTime } = pool.timings();
    for (const histogram of [waitTime, runTime]) histogram.reset();
    const start = performance.now();
    await pool.invokeAll(tasks.work, [[20], [0]]);
    const elapsed = 1e6 * (performance.now() - start);
    expect(runTime.max).toBeGreaterThanOrEqual(20e6);
    expect(runTime.max).toBeLessThan(1.01 * elapsed);
    expect(runTime.min + waitTime.max).toBeLessThan(1.01 * elapsed);
  });
});

describe('utilization', () => {
  /** The milliseconds of work that it stands for, at least and at most. */
  function measured(parallelism: number) {
    const pool = newPool({ parallelism });
    const before = performance.now();
    void pool.awaitQuiescence();
    const after = performance.now();
    const worked = () => {
      const [early, { utilization }, late] = [performance.now(), pool.stats(), performance.now()];
      return [early - after, late - before].map((elapsed) => utilization * parallelism * elapsed);
    };
    return { pool, worked };
  }

  test.each(['work', 'workAfterAwait'])('counts %s, after its worker has gone too', async (name) => {
    const { pool, worked } = measured(2);
    await pool.invoke(tasks[name], 30);
    await pool.recycle();
    expect(worked()[1]).toBeGreaterThanOrEqual(30);
    expect(pool.stats().utilization).toBeLessThan(0.5);
  });

  test('rises during a long task', async () => {
    const { pool, worked } = measured(1);
    const { release } = await occupy(pool);
    const [[before], start] = [worked(), performance.now()];
    await newPool().invoke(echo, 0);
    const elapsed = performance.now() - start;
    expect(worked()[1] - before).toBeGreaterThanOrEqual(elapsed);
    release();
  });

  test('falls while tasks only await', async () => {
    const pool = newPool({ parallelism: 1 });
    const gates = newGates();
    const job = pool.invoke(tasks.suspended, gates);
    await passAsync(gates, 0);
    for (const first = pool.stats().utilization; pool.stats().utilization >= first;)
      await new Promise(setImmediate);
    open(gates, 1);
    expect(await job).toBe(true);
  });
});
