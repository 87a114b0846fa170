import { LinkedTransferQueue } from 'forkjoin-rx';
import {
  forkJoinFilter,
  forkJoinFlatMap,
  forkJoinMap,
  forkJoinReduce,
  pullFrom,
  transferTo,
} from 'forkjoin-rx/ix';
import { iterate, letRun, tasks, usePool } from '../support';

const pool = usePool();

function closedQueue(values: unknown[]) {
  const queue = LinkedTransferQueue.from(values);
  queue.close();
  return queue;
}

describe.each([
  ['pool.map', (source) => pool.map(source, tasks.double), [4, 6, 8]],
  ['forkJoinMap', forkJoinMap(tasks.double, { pool }), [4, 6, 8]],
  ['forkJoinFilter', forkJoinFilter(tasks.isEven, { pool }), [2, 4]],
  ['forkJoinFlatMap', forkJoinFlatMap(tasks.twice, { pool }), [2, 2, 3, 3, 4, 4]],
  ['forkJoinReduce', forkJoinReduce(tasks.add, 0, { pool }), [9]],
])('%s', (_, operator, values) => {
  test.each([
    ['an array', (inputs) => inputs],
    ['a queue', closedQueue],
    [
      'an async iterator',
      (inputs) => ({ [Symbol.asyncIterator]: () => closedQueue(inputs)[Symbol.asyncIterator]() }),
    ],
  ])('awaits the promises of %s, in order', async (_, sourceOf) => {
    const inputs = [letRun().then(() => 2), 3, { then: (resolve) => resolve(4) }];
    expect(await iterate(operator(sourceOf(inputs))).ended).toEqual({ values });
  });
});

test("a rejected promise is the source's error, even with settled, and the source is returned", async () => {
  const error = new Error('rejected');
  let isReturned = false;
  function* source() {
    try {
      yield 1;
      yield Promise.reject(error);
      yield 3;
    } finally {
      isReturned = true;
    }
  }
  const { ended } = iterate(pool.map(source(), tasks.double, { settled: true }));
  expect(await ended).toEqual({ values: [{ status: 'fulfilled', value: 2 }], error });
  expect(isReturned).toBe(true);
});

test('a promise of an array that is rejected long before its turn is not left unhandled', async () => {
  const error = new Error('rejected');
  const source = [letRun().then(() => 1), Promise.reject(error), Promise.reject(new Error('never reached'))];
  expect(await iterate(pool.map(source, tasks.double)).ended).toEqual({ values: [2], error });
});

test('leaving does not wait for a promise', async () => {
  const running = iterate(pool.map([new Promise(() => {})], tasks.double));
  running.stop();
  expect(await running.ended).toEqual({ values: [] });
});

test('transferTo passes a promise on as it is', async () => {
  const promise = Promise.resolve(1);
  const queue = new LinkedTransferQueue();
  iterate(pullFrom([promise]).pipe(transferTo(queue)));
  await letRun();
  expect(queue.poll()).toBe(promise);
});
