import fc from 'fast-check';
import { LinkedTransferQueue } from 'forkjoin-rx';
import { forkJoinMap, pullFrom, transferTo } from 'forkjoin-rx/rxjs';
import * as rx from 'rxjs';
import { Counter, letRun, observe, range, tasks, until, usePool } from '../flow/support';

const pool = usePool();
const WINDOW = 3;

/** A turn of the event loop, which is quicker than a timer and as far from the subscription. */
const later = new rx.Observable((subscriber) => {
  const immediate = setImmediate(() => (subscriber.next(0), subscriber.complete()));
  return () => clearImmediate(immediate);
});
const failure = rx.throwError(() => new Error('once'));

function secondTime(first: rx.Observable<unknown>, source: rx.Observable<unknown>) {
  let attempts = 0;
  return rx.defer(() => (attempts++ === 0 ? first : source));
}

/** The rows of the docs' table that say "holds", as operators that pass every value on. */
const HOLDING: Record<string, (source: rx.Observable<unknown>) => rx.Observable<unknown>> = {
  map: rx.map((x) => x),
  filter: rx.filter(() => true),
  scan: rx.scan((_, x) => x),
  tap: rx.tap(() => {}),
  take: rx.take(1e9),
  bufferCount: rx.pipe(
    rx.bufferCount(1),
    rx.map(([x]) => x),
  ),
  concat: (source) => rx.concat(rx.EMPTY, source),
  'concat, later': (source) => rx.concat(later.pipe(rx.ignoreElements()), source),
  merge: (source) => rx.merge(rx.NEVER, source),
  defer: (source) => rx.defer(() => source),
  retry: (source) => secondTime(failure, source).pipe(rx.retry()),
  'retry, later': (source) => secondTime(failure, source).pipe(rx.retry({ delay: () => later })),
  'repeat, later': (source) => secondTime(rx.EMPTY, source).pipe(rx.repeat({ delay: () => later })),
  catchError: (source) => failure.pipe(rx.catchError(() => source)),
  'catchError, later': (source) =>
    later.pipe(
      rx.concatMap(() => failure),
      rx.catchError(() => source),
    ),
  subscribeOn: rx.subscribeOn(rx.asapScheduler),
  concatMap: (source) => rx.of(0).pipe(rx.concatMap(() => source)),
  'concatMap, later': (source) => later.pipe(rx.concatMap(() => source)),
  'mergeMap, later': (source) => later.pipe(rx.mergeMap(() => source)),
  'switchMap, later': (source) => later.pipe(rx.switchMap(() => source)),
  share: rx.share(),
  shareReplay: rx.shareReplay({ bufferSize: 1, refCount: true }),
  handwritten: (source) => new rx.Observable((subscriber) => source.subscribe((x) => subscriber.next(x))),
  forkJoinMap: forkJoinMap(tasks.identity, { pool, highWaterMark: WINDOW }),
};

test('a random pipe of operators that hold never pulls past the window', async () => {
  const name = fc.oneof(
    fc.constantFrom(...Object.keys(HOLDING)),
    fc.constantFrom('share', 'switchMap, later'),
  );
  const property = fc.asyncProperty(fc.array(name, { minLength: 2, maxLength: 4 }), async (names) => {
    const source = new Counter();
    const queue = new LinkedTransferQueue();
    const pipe = names.reduce((stream, name) => HOLDING[name](stream), pullFrom<unknown>(source));
    const running = observe(pipe.pipe(transferTo(queue, { bufferSize: 100 })));
    const count = (wanted: string) => names.filter((name) => name === wanted).length;
    const capacity = 1 + WINDOW * count('forkJoinMap');
    // Getting past a `share` that a handwritten operator hides may take one value.
    const slack = count('handwritten') > 0 ? count('share') + count('shareReplay') : 0;
    try {
      for (const taken of range(5)) {
        await until(() => queue.size === 1);
        await letRun(count('forkJoinMap') > 0 ? pool : undefined);
        expect(source.pulled - taken).toBeLessThanOrEqual(capacity + slack);
        expect(queue.poll()).toBe(taken);
      }
    } finally {
      running.stop();
    }
  });
  await fc.assert(property, { seed: 166, numRuns: Number(process.env.RUNS ?? 100) });
});
