import { AsyncLocalStorage } from 'node:async_hooks';
import { setImmediate as turn } from 'node:timers/promises';
import { LinkedTransferQueue } from 'forkjoin-rx';
import { Counter, iterate, letRun, range, tasks, usePool } from '../support';

const pool = usePool();
const DONE = { done: true, value: undefined };

describe('pool.map', () => {
  test('does nothing until the first next()', async () => {
    const source = new Counter();
    const results = pool.map(source, tasks.double);
    await letRun(pool);
    await results.return!();
    expect(await results.next()).toEqual(DONE);
    expect(source.pulled).toBe(0);
  });

  test('answers overlapping calls of next() in order, with the error once', async () => {
    const results = pool.map([1, 2, -1, 4], tasks.double);
    expect(await Promise.allSettled(range(5).map(() => results.next()))).toMatchObject([
      { value: { value: 2 } },
      { value: { value: 4 } },
      { reason: { message: 'negative: -1' } },
      { value: DONE },
      { value: DONE },
    ]);
  });

  test('return() settles a pending next() at once, and the next element goes to another consumer', async () => {
    const queue = new LinkedTransferQueue();
    const results = pool.map(queue, tasks.double);
    const pending = results.next();
    expect(await Promise.all([results.return!(), pending])).toEqual([DONE, DONE]);
    queue.offer(1);
    expect(await queue.take()).toBe(1);
  });

  test('return() does not wait for a source that is stuck in next()', async () => {
    async function* stuck() {
      yield await new Promise(() => {});
    }
    const results = pool.map(stuck(), tasks.double);
    const pending = results.next();
    expect(await Promise.all([results.return!(), pending])).toEqual([DONE, DONE]);
  });

  test.each([
    ['break', 1],
    ["a task's error", -1],
  ])('the source has cleaned up by the time %s leaves the loop', async (_, input) => {
    let isClean = false;
    async function* source() {
      try {
        for (;;) yield input;
      } finally {
        await turn();
        isClean = true;
      }
    }
    const results = pool.map(source(), tasks.double, { highWaterMark: 1 });
    await results.next().then(
      () => letRun(pool).then(() => results.return!()),
      () => {},
    );
    expect(isClean).toBe(true);
  });

  test.each([1, 3, 100])('pulled minus emitted never passes a highWaterMark of %i', async (highWaterMark) => {
    const source = new Counter(500);
    let emitted = 0;
    for await (const value of pool.map(source, tasks.identity, { highWaterMark })) {
      expect(value).toBe(emitted++);
      await turn();
      expect(source.pulled - emitted).toBeLessThanOrEqual(highWaterMark);
    }
    expect(emitted).toBe(500);
  });

  test("pulls the source in the caller's AsyncLocalStorage context", async () => {
    const storage = new AsyncLocalStorage();
    function* source() {
      for (let count = 0; count < 20; count++) yield storage.getStore();
    }
    const running = storage.run('caller', () =>
      iterate(pool.map(source(), tasks.identity, { highWaterMark: 2 })),
    );
    expect(await running.ended).toEqual({ values: range(20).map(() => 'caller') });
  });

  test('reports a source that breaks the iterator protocol', async () => {
    const broken = { [Symbol.asyncIterator]: () => ({ next: async () => undefined }) };
    await expect(pool.map(broken, tasks.double).next()).rejects.toThrow(/next\(\) must be an object/);
  });

  test('checks its arguments at the call', () => {
    expect(() => pool.map(5, tasks.double)).toThrow(/The source given to pool.map must be/);
    expect(() => pool.map([], tasks.twice)).toThrow(/is a generator/);
    expect(() => pool.map([], tasks.double, { pool })).toThrow(/has no option "pool"/);
  });
});
