import { LinkedTransferQueue } from 'forkjoin-rx';
import { forkJoinFilter, forkJoinMap, forkJoinReduce, pullFrom, transferTo } from 'forkjoin-rx/ix';
import { AbortError } from 'ix/aborterror';
import { AsyncIterableX, create, from, never, toArray } from 'ix/asynciterable';
import { map, take, withAbort } from 'ix/asynciterable/operators';
import { Counter, iterate, range, tasks, until, usePool } from '../flow/support';

const pool = usePool();

test("the operators give real AsyncIterableX, and mix with Ix's own", async () => {
  const stream = from(range(10)).pipe(
    forkJoinFilter(tasks.isEven, { pool }),
    map((value) => value + 1),
    forkJoinMap(tasks.double, { pool }),
    take(3),
    forkJoinReduce(tasks.add, 0, { pool }),
  );
  expect(Object.prototype.isPrototypeOf.call(AsyncIterableX.prototype, stream)).toBe(true);
  expect(await toArray(stream)).toEqual([2 + 6 + 10]);
});

test('an operator takes a plain AsyncIterable', async () => {
  const queue = LinkedTransferQueue.from([1, 2]);
  queue.close();
  expect(await toArray(forkJoinMap(tasks.double, { pool })(queue))).toEqual([2, 4]);
});

test('take returns the source exactly once', async () => {
  const source = new Counter();
  expect(await toArray(pullFrom(source).pipe(forkJoinMap(tasks.double, { pool }), take(3)))).toEqual([
    0, 2, 4,
  ]);
  expect(source.returned).toBe(1);
});

test('pullFrom never reads ahead', async () => {
  const queue = LinkedTransferQueue.from(range(3));
  for await (const value of pullFrom(queue)) if (value === 1) break;
  expect(queue.toArray()).toEqual([2]);
});

test('transferTo closes its queue when it is returned before it starts', async () => {
  const queue = new LinkedTransferQueue();
  await pullFrom([1]).pipe(transferTo(queue))[Symbol.asyncIterator]().return!();
  expect(queue.isClosed).toBe(true);
});

describe("Ix's abort signal", () => {
  test.each([
    ['pullFrom', (source) => source],
    ['forkJoinMap', forkJoinMap(tasks.double, { pool })],
    ['transferTo', transferTo(new LinkedTransferQueue())],
  ])('ends a waiting %s with AbortError, and no element is lost', async (_, operator) => {
    const controller = new AbortController();
    const queue = new LinkedTransferQueue();
    const running = iterate(pullFrom(queue).pipe(operator, withAbort(controller.signal)));
    await until(() => queue.hasWaitingConsumer);
    controller.abort();
    queue.offer(1);
    expect((await running.ended).error).toBeInstanceOf(AbortError);
    expect(queue.size).toBe(1);
  });

  test('is passed to the source', async () => {
    const controller = new AbortController();
    let received;
    const source = create((given) => {
      received = given;
      return never()[Symbol.asyncIterator]();
    });
    const running = iterate(source.pipe(forkJoinMap(tasks.double, { pool }), withAbort(controller.signal)));
    await until(() => received !== undefined);
    expect(received.aborted).toBe(false);
    controller.abort('enough');
    expect(received).toMatchObject({ aborted: true, reason: 'enough' });
    expect((await running.ended).error).toBeInstanceOf(AbortError);
  });
});
