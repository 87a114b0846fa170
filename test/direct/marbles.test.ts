import { directExecutor, LinkedTransferQueue, setDefaultExecutor } from 'forkjoin-rx';
import {
  forkJoinFilter,
  forkJoinFlatMap,
  forkJoinMap,
  forkJoinReduce,
  pullFrom,
  transferTo,
} from 'forkjoin-rx/rxjs';
import * as rx from 'rxjs';
import { type RunHelpers, TestScheduler } from 'rxjs/testing';
import { Counter, observe, range, tasks } from '../flow/support';
import local from './fixtures/tasks.js';

const numbers = { a: 1, b: 2, c: 3, d: 4, f: 6, j: 10, n: -1 };

function marbles(test: (helpers: RunHelpers) => void) {
  new TestScheduler((actual, expected) => expect(actual).toEqual(expected)).run(test);
}

describe.each(['real', 'fake'])('under TestScheduler, with %s timers', (timers) => {
  beforeEach(() => {
    if (timers === 'fake') jest.useFakeTimers();
    setDefaultExecutor(directExecutor());
  });
  afterEach(() => {
    jest.useRealTimers();
    setDefaultExecutor(undefined);
  });

  const negative = new RangeError('negative: -1');

  test.each<[string, rx.OperatorFunction<number, unknown>, string, string]>([
    ['forkJoinMap', forkJoinMap(tasks.double), '-a-(bc)-|', '-b-(df)-|'],
    ['forkJoinMap', forkJoinMap(tasks.double), '-a-n-b|', '-b-#'],
    ['forkJoinMap', forkJoinMap(tasks.double, { highWaterMark: 1, bufferSize: 0 }), '(abc|)', '(bdf|)'],
    ['forkJoinMap', forkJoinMap((x, by) => x * by, { args: [2], ordered: false }), '-a-#', '-b-#'],
    ['forkJoinMap of forks', forkJoinMap(local.fib), '-c-d|', '-b-c|'],
    ['forkJoinMap of a completer', forkJoinMap(local.total), '-c-j|', '-c-j|'],
    ['forkJoinFilter', forkJoinFilter(tasks.isEven), '-a-b-c-d|', '---b---d|'],
    ['forkJoinFlatMap', forkJoinFlatMap(tasks.twice), '-a----b---|', '-(aa)-(bb)|'],
    ['forkJoinFlatMap', forkJoinFlatMap(tasks.twice), '-a----n-|', '-(aa)-#'],
    ['forkJoinFlatMap', forkJoinFlatMap((x) => [x, x + 1]), '-a----c---|', '-(ab)-(cd)|'],
    ['forkJoinReduce', forkJoinReduce(tasks.add, 4), '-a-b-c-|', '-------(j|)'],
    ['forkJoinReduce', forkJoinReduce(tasks.add), '-a-b-c-|', '-------(f|)'],
    ['forkJoinReduce', forkJoinReduce(tasks.add), '--|', '--|'],
    ['forkJoinReduce', forkJoinReduce(tasks.add, 0), '-a-n-b-c-|', '---#'],
    ['forkJoinReduce', forkJoinReduce(tasks.add, 0), '-a-b-#', '-----#'],
    [
      'a pipe of them',
      rx.pipe(forkJoinFlatMap(tasks.twice), rx.delay(2), forkJoinMap(tasks.double), rx.debounceTime(1)),
      '-a---b-----|',
      '----b---d--|',
    ],
  ])('%s turns %#', (_, operator, input, output) => {
    marbles(({ cold, expectObservable }) => {
      expectObservable(cold(input, numbers, negative).pipe(operator)).toBe(output, numbers, negative);
    });
  });

  test('the source is unsubscribed in the frame of a failure, a signal or leaving', () => {
    marbles(({ cold, expectObservable, expectSubscriptions }) => {
      const controller = new AbortController();
      const source = cold('-a-b-n-|', numbers);
      rx.timer(2).subscribe(() => controller.abort('enough'));
      expectObservable(source.pipe(forkJoinMap(tasks.double))).toBe('-b-d-#', numbers, negative);
      expectObservable(source.pipe(forkJoinMap(tasks.double, { signal: controller.signal }))).toBe(
        '-b#',
        numbers,
        'enough',
      );
      expectObservable(source.pipe(forkJoinMap(tasks.double)), '^---!').toBe('-b-d', numbers);
      expectSubscriptions(source.subscriptions).toBe(['^----!', '^-!', '^---!']);
    });
  });

  const LONG = 5000;
  test.each<[string, () => rx.Observable<number>]>([
    ['range', () => rx.range(0, LONG)],
    ['pullFrom', () => pullFrom(range(LONG))],
    ['a generator', () => rx.of(LONG).pipe(forkJoinFlatMap(local.count))],
    [
      'a queue',
      () => {
        const queue = new LinkedTransferQueue<number>();
        return rx.merge(pullFrom(queue), pullFrom(range(LONG)).pipe(transferTo(queue), rx.ignoreElements()));
      },
    ],
  ])('a long synchronous source, %s, takes no frame', (_, source) => {
    marbles(({ expectObservable }) => {
      const sum = source().pipe(
        forkJoinFilter(tasks.isEven),
        forkJoinFlatMap(tasks.twice),
        forkJoinMap(tasks.double),
        forkJoinReduce(tasks.add, 0),
      );
      expectObservable(sum).toBe('(s|)', { s: LONG * (LONG - 2) });
    });
  });
});

describe('as the pool of one operator', () => {
  const pool = directExecutor();

  test('it takes a long pulled source synchronously, through share too', () => {
    const source = pullFrom(range(5000)).pipe(rx.share());
    expect(observe(source.pipe(forkJoinMap(tasks.identity, { pool }))).values).toEqual(range(5000));
  });

  test('it needs no stack for a consumer that feeds the source', () => {
    const source = new rx.Subject<number>();
    const operator = forkJoinMap(tasks.identity, { pool, highWaterMark: 1 });
    const running = observe(source.pipe(operator), (value: number) => value < 9999 && source.next(value + 1));
    source.next(0);
    expect(running.values).toEqual(range(10_000));
  });

  test('an endless pulled source still gives a timer its turn', async () => {
    const source = new Counter();
    const stream = pullFrom(source).pipe(rx.ignoreElements(), forkJoinMap(tasks.identity, { pool }));
    await observe(stream.pipe(rx.takeUntil(rx.timer(0)))).ended;
    expect(source.returned).toBe(1);
  });
});
