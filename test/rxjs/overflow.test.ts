import { AsyncLocalStorage } from 'node:async_hooks';
import { LinkedTransferQueue } from 'forkjoin-rx';
import { forkJoinMap, forkJoinReduce, pullFrom, transferTo } from 'forkjoin-rx/rxjs';
import { concat, from, Subject, throwError } from 'rxjs';
import { Counter, iterate, observe, range, tasks, usePool } from '../flow/support';

const pool = usePool();

describe("a source that can't be paused", () => {
  test('is buffered, and its error waits for its values', async () => {
    const error = new Error('source');
    const source = concat(
      from(range(50_000)),
      throwError(() => error),
    );
    const running = observe(source.pipe(forkJoinMap(tasks.identity, { pool, highWaterMark: 100 })));
    expect(await running.ended).toEqual({ values: range(50_000), error });
  });

  test('is reduced', async () => {
    const running = observe(from(range(50_000)).pipe(forkJoinReduce(tasks.add, 0, { pool })));
    expect(await running.ended).toEqual({ values: [1_249_975_000] });
  });

  test.each([
    ['dropOldest', 3, [0, 1, 7, 8, 9]],
    ['dropNewest', 3, [0, 1, 2, 3, 4]],
    ['dropOldest', 0, [0, 1]],
    ['error', 8, range(10)],
  ] as const)('with %s and a buffer of %i gives %j', async (overflow, bufferSize, values) => {
    const operator = forkJoinMap(tasks.identity, { pool, highWaterMark: 2, bufferSize, overflow });
    expect(await observe(from(range(10)).pipe(operator)).ended).toEqual({ values });
  });

  test('is stopped at an overflow, even while it emits synchronously', async () => {
    const source = new Counter();
    const queue = new LinkedTransferQueue();
    const { error } = await observe(from(source).pipe(transferTo(queue, { bufferSize: 10 }))).ended;
    expect(error).toMatchObject({
      name: 'BufferOverflowError',
      message: expect.stringMatching(/transferTo.*10.*pullFrom/),
    });
    expect(source).toMatchObject({ pulled: 12, returned: 1 });
    expect(await iterate(queue).ended).toEqual({ values: [], error });
  });

  test('may be fed from inside next', async () => {
    const source = new Subject<number>();
    let fed = 1;
    const running = observe(source.pipe(forkJoinMap(tasks.identity, { pool, highWaterMark: 3 })), () => {
      source.next(fed++);
      source.next(fed++);
      if (fed === 101) source.complete();
    });
    source.next(0);
    expect(await running.ended).toEqual({ values: range(101) });
  });

  test("may be fed by the queue's consumer, from inside its next", async () => {
    const source = new Subject<number>();
    const queue = new LinkedTransferQueue<number>();
    const consumer = observe(pullFrom(queue), (value: number) =>
      value < 20_000 ? source.next(value + 1) : source.complete(),
    );
    const producer = observe(source.pipe(transferTo(queue)));
    source.next(0);
    expect(await consumer.ended).toEqual({ values: range(20_001) });
    expect(await producer.ended).toEqual({ values: range(20_001) });
  });

  test("overflows in the subscriber's AsyncLocalStorage context", () => {
    const storage = new AsyncLocalStorage();
    const source = new Subject<number>();
    let context;
    const stream = source.pipe(transferTo(new LinkedTransferQueue(), { bufferSize: 0 }));
    storage.run('subscriber', () => stream.subscribe({ error: () => (context = storage.getStore()) }));
    source.next(1);
    source.next(2);
    expect(context).toBe('subscriber');
  });
});

test('a pulled source needs no buffer', async () => {
  const operator = forkJoinMap(tasks.identity, { pool, highWaterMark: 3, bufferSize: 0 });
  expect(await observe(pullFrom(range(100)).pipe(operator)).ended).toEqual({ values: range(100) });
});
