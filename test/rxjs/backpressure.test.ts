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
    [
      'inside a shared switchMap',
      (source) =>
        rx.timer(5).pipe(
          rx.switchMap(() => pullFrom(source)),
          rx.share(),
        ),
      1,
    ],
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

test.each<[string, rx.OperatorFunction<number, unknown>]>([
  ['delay', rx.delay(1)],
  ['observeOn', rx.observeOn(rx.asyncScheduler)],
  ['bufferTime', rx.bufferTime(1)],
  ['zip', rx.zipWith(rx.interval(1))],
  ['share and delay', rx.pipe(rx.share(), rx.delay(1))],
])('through %s, the source pauses once the operator is full', async (_, operator) => {
  const source = new Counter();
  const queue = new LinkedTransferQueue();
  const running = observe(pullFrom(source).pipe(operator, transferTo(queue)));
  await until(() => queue.size === 1);
  await letRun();
  const { pulled } = source;
  await letRun();
  expect(source.pulled).toBe(pulled);
  running.stop();
});

test('a notifier that is pulled pauses with the pipe, and one made with from does not', async () => {
  const [pulled, pushed] = [new LinkedTransferQueue(), new LinkedTransferQueue()];
  const source = new rx.Subject();
  const notifiers = rx.withLatestFrom(
    pullFrom(pulled).pipe(rx.startWith(0)),
    rx.from(pushed).pipe(rx.startWith(0)),
  );
  const running = observe(source.pipe(notifiers, transferTo(new LinkedTransferQueue())));
  source.next('fills it');
  for (const queue of [pulled, pushed]) queue.addAll(range(5));
  await letRun();
  // One pull was already waiting.
  expect([pulled.size, pushed.size]).toEqual([4, 0]);
  running.stop();
});

describe('a gate does not hold', () => {
  test('a source that feeds a Subject', async () => {
    const subject = new rx.Subject();
    const stalled = observe(subject.pipe(transferTo(new LinkedTransferQueue())));
    const source = new Counter(100);
    await new Promise<void>((complete, error) =>
      pullFrom(source).subscribe({ next: (value) => subject.next(value), error, complete }),
    );
    expect(source.pulled).toBe(100);
    stalled.stop();
  });

  test("a shared source, if it is a later subscriber's", async () => {
    const shared = rx.timer(1).pipe(
      rx.switchMap(() => pullFrom(range(100))),
      rx.share(),
    );
    const first = observe(shared);
    const queue = new LinkedTransferQueue();
    observe(shared.pipe(transferTo(queue)));
    expect(await first.ended).toEqual({ values: range(100) });
    expect(await iterate(queue).ended).toEqual({ values: range(100) });
  });

  test('a consumer whose subscription the producer owns', async () => {
    const queue = new LinkedTransferQueue();
    const relay = { [Symbol.asyncIterator]: () => queue[Symbol.asyncIterator]() };
    const consumed: unknown[] = [];
    const source = new rx.Observable((subscriber) => {
      subscriber.add(pullFrom(relay).subscribe((value) => consumed.push(value)));
      for (const value of range(100)) subscriber.next(value);
    });
    const running = observe(source.pipe(transferTo(queue)));
    await until(() => consumed.length === 100);
    expect(consumed).toEqual(range(100));
    running.stop();
  });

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
