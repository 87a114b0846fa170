import { LinkedTransferQueue } from 'forkjoin-rx';
import { forkJoinFilter, forkJoinMap, pullFrom, transferTo } from 'forkjoin-rx/rxjs';
import * as rx from 'rxjs';
import { Counter, failAfter, iterate, letRun, observe, range, tasks, until, usePool } from '../flow/support';

const pool = usePool();
const options = { pool, highWaterMark: 4 };

const handwritten = (source) =>
  new rx.Observable((subscriber) =>
    source.subscribe({ next: (value) => subscriber.next(value), complete: () => subscriber.complete() }),
  );

function failOnce(source) {
  let attempts = 0;
  return rx.defer(() => pullFrom(attempts++ === 0 ? failAfter([], new Error('once')) : source));
}

describe('a stalled consumer stops an endless source', () => {
  // The last column is how many values the pipe may hold.
  test.each<[string, (source: Counter) => rx.Observable<unknown>, number]>([
    ['directly', (source) => pullFrom(source), 1],
    [
      'through map, filter and scan',
      (source) =>
        pullFrom(source).pipe(
          rx.map((x) => x),
          rx.filter(() => true),
          rx.scan((_, x) => x),
        ),
      1,
    ],
    ['through bufferCount', (source) => pullFrom(source).pipe(rx.bufferCount(5), rx.mergeAll()), 5],
    ['through one operator', (source) => pullFrom(source).pipe(forkJoinMap(tasks.identity, options)), 5],
    [
      'through two operators',
      (source) =>
        pullFrom(source).pipe(
          forkJoinMap(tasks.identity, options),
          rx.map((x) => x),
          forkJoinFilter(() => true, options),
        ),
      9,
    ],
    ['through share', (source) => pullFrom(source).pipe(rx.share()), 1],
    [
      'through share, after an operator',
      (source) => pullFrom(source).pipe(forkJoinMap(tasks.identity, options), rx.share()),
      5,
    ],
    ['through a handwritten operator', (source) => pullFrom(source).pipe(handwritten), 1],
    ['later in a concat', (source) => rx.concat(pullFrom([]), pullFrom(source)), 1],
    [
      'after a timer in a concat',
      (source) => rx.concat(rx.timer(1).pipe(rx.ignoreElements()), pullFrom(source)),
      1,
    ],
    [
      'later in a shared concat',
      (source) =>
        rx
          .concat(pullFrom([1]).pipe(forkJoinFilter(() => false, options)), pullFrom(source))
          .pipe(rx.share()),
      1,
    ],
    ['inside concatMap', (source) => rx.timer(1).pipe(rx.concatMap(() => pullFrom(source))), 1],
    ['inside switchMap', (source) => rx.timer(1).pipe(rx.switchMap(() => pullFrom(source))), 1],
    ['after retry', (source) => failOnce(source).pipe(rx.retry({ delay: 1 })), 1],
    ['after repeat', (source) => pullFrom(source).pipe(rx.take(3), rx.repeat()), 1],
    ['after subscribeOn', (source) => pullFrom(source).pipe(rx.subscribeOn(rx.asyncScheduler)), 1],
  ])('%s', async (_, createStream, capacity) => {
    const source = new Counter();
    const queue = new LinkedTransferQueue();
    const running = observe(createStream(source).pipe(transferTo(queue, { bufferSize: 10 })));
    for (const expected of range(20)) expect(await queue.take()).toBe(expected);
    await until(() => source.pulled >= 20 + capacity);
    await letRun(pool);
    expect(source.pulled).toBe(20 + capacity);
    running.stop();
  });
});

test('merged sources share one gate', async () => {
  const queue = new LinkedTransferQueue();
  const [left, right] = [new Counter(), new Counter()];
  const running = observe(rx.merge(pullFrom(left), pullFrom(right)).pipe(transferTo(queue)));
  let taken = 0;
  for (; Math.min(left.pulled, right.pulled) < 50; taken++) await queue.take();
  await until(() => queue.size === 1);
  await letRun();
  expect(left.pulled + right.pulled).toBe(taken + 1);
  running.stop();
});

test('a shared source goes on for its other subscriber when the stalled one leaves', async () => {
  const source = new LinkedTransferQueue();
  const shared = pullFrom(source).pipe(rx.share());
  const stalled = observe(shared.pipe(transferTo(new LinkedTransferQueue())));
  const other = observe(shared);
  source.addAll(range(10));
  source.close();
  await letRun();
  expect(other.values).toEqual([0]);
  stalled.stop();
  expect(await other.ended).toEqual({ values: range(10) });
});

describe('a gate does not hold', () => {
  test('a consumer that subscribes while the producer does', async () => {
    const queue = new LinkedTransferQueue();
    const relay = { [Symbol.asyncIterator]: () => queue[Symbol.asyncIterator]() };
    let consumer;
    const source = rx.defer(() => {
      consumer = observe(pullFrom(relay));
      return pullFrom(range(100));
    });
    observe(source.pipe(transferTo(queue)));
    expect(await consumer.ended).toEqual({ values: range(100) });
  });

  test('a stream that is subscribed from inside a notification', async () => {
    let side;
    const source = pullFrom([1, 2]).pipe(
      rx.share(),
      rx.tap(() => (side ??= observe(pullFrom(LinkedTransferQueue.from(range(5)))))),
    );
    const running = observe(source.pipe(transferTo(new LinkedTransferQueue())));
    await until(() => side?.values.length === 5);
    expect(running.values).toEqual([]);
    running.stop();
    side.stop();
  });

  test('a stream that only copies its values to a stalled side channel', async () => {
    const audit = new rx.Subject();
    const queue = new LinkedTransferQueue();
    observe(audit.pipe(transferTo(queue)));
    expect(await observe(pullFrom(range(100)).pipe(rx.tap(audit))).ended).toEqual({ values: range(100) });
    expect(await iterate(queue).ended).toEqual({ values: range(100) });
  });

  test('a pipe that refills its own queue', async () => {
    const frontier = LinkedTransferQueue.from([1]);
    const visited: number[] = [];
    const crawl = pullFrom(frontier).pipe(
      rx.tap((node) => visited.push(node)),
      forkJoinMap((node: number) => (node < 64 ? [2 * node, 2 * node + 1] : []), options),
      rx.mergeAll(),
      transferTo(frontier),
    );
    const running = observe(crawl);
    await until(() => visited.length === 127);
    running.stop();
    expect(visited).toEqual(range(128).slice(1));
  });
});
