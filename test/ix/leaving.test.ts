import { getEventListeners } from 'node:events';
import fc from 'fast-check';
import { LinkedTransferQueue, SharedTransferQueue } from 'forkjoin-rx';
import { forkJoinFilter, forkJoinFlatMap, forkJoinMap, pullFrom } from 'forkjoin-rx/ix';
import { pullFrom as pullIntoRxJS } from 'forkjoin-rx/rxjs';
import * as ix from 'ix/asynciterable';
import * as op from 'ix/asynciterable/operators';
import { iterate, letRun, observe, range, tasks, until, usePool } from '../flow/support';

const pool = usePool();

/** Each passes on at least one value for every two, and returns its source when it is left. */
const ORDERLY = {
  map: () => op.map((x) => x),
  'async map': () => op.map(async (x) => x),
  filter: () => op.filter(() => true),
  scan: () => op.scan({ seed: 0, callback: (_, x) => x }),
  tap: () => op.tap(() => {}),
  buffer: () => (source) =>
    source.pipe(
      op.buffer(2),
      op.map(([x]) => x),
    ),
  skipWhile: () => op.skipWhile(() => false),
  take: () => op.take(1000),
  startWith: () => op.startWith(0),
  finalize: () => op.finalize(() => {}),
  concat: () => (source) => ix.concat(ix.of(0), source, ix.of(0)),
  defer: () => (source) => ix.defer(async () => source),
  repeat: () => op.repeat(),
  concatMap: () => op.concatMap((x) => ix.of(x)),
  'inside concatMap': () => (source) => ix.of(0).pipe(op.concatMap(() => source)),
};

/** These leave a pull behind, or don't return their source, so one of our operators has to follow them. */
const UNTIDY = {
  skip: () => op.skip(1),
  retry: () => op.retry(),
  catchError: () => op.catchError(() => ix.of(0)),
  flatMap: () => op.flatMap((x) => [x]),
  merge: () => (source) => ix.merge(source, ix.of(0)),
  zip: () => (source) => ix.zip(source, ix.range(0, 1000)).pipe(op.map(([x]) => x)),
  combineLatest: () => (source) => ix.combineLatest(source, ix.of(0)).pipe(op.map(([x]) => x)),
  takeUntil: () => op.takeUntil(() => new Promise(() => {})),
};

const OURS = {
  forkJoinMap: () => forkJoinMap(tasks.identity, { pool }),
  forkJoinFilter: () => forkJoinFilter(() => true, { pool }),
  forkJoinFlatMap: () => forkJoinFlatMap(tasks.twice, { pool }),
};

const OPERATORS = { ...ORDERLY, ...UNTIDY, ...OURS };
const oneOf = (...tables: object[]) => fc.constantFrom(...tables.flatMap(Object.keys));

test('leaving a random pipe loses no element of a queue', async () => {
  const scenario = fc.record({
    before: fc.array(oneOf(ORDERLY, UNTIDY, OURS), { maxLength: 3 }),
    ours: oneOf(OURS),
    after: fc.array(oneOf(ORDERLY), { maxLength: 2 }),
    isShared: fc.boolean(),
    how: fc.constantFrom('break', 'throw', 'take'),
  });
  const property = fc.asyncProperty(scenario, async ({ before, ours, after, isShared, how }) => {
    const queue = isShared ? new SharedTransferQueue() : new LinkedTransferQueue();
    // Enough for any number of `buffer`s to give five values.
    queue.addAll(range(200));
    const pipe = pullFrom(queue).pipe(...[...before, ours, ...after].map((name) => OPERATORS[name]()));
    let seen = 0;
    const loop = async () => {
      for await (const value of how === 'take' ? pipe.pipe(op.take(5)) : pipe) {
        // The first two may come from operators that have not opened the queue yet.
        if (++seen < 3) continue;
        await until(() => queue.hasWaitingConsumer);
        if (how === 'throw') throw value;
        if (how === 'break') break;
      }
    };
    await loop().catch((error) => expect([how, typeof error]).toEqual(['throw', 'number']));
    queue.offer(-1);
    await letRun();
    expect([queue.waitingConsumerCount, queue.drain()]).toEqual([0, [-1]]);
  });
  await fc.assert(property, { seed: 166, numRuns: Number(process.env.RUNS ?? 40) });
});

test.each([
  ['pool.map', (source) => iterate(pool.map(source, tasks.identity))],
  ["RxJS's pullFrom", (source) => observe(pullIntoRxJS(source))],
])(
  'leaving %s withdraws a pull through an Ix pipe, which does not take that for its end',
  async (_, consume) => {
    const queue = new LinkedTransferQueue();
    const complete = jest.fn();
    const running = consume(
      pullFrom(queue).pipe(
        op.map((x) => x),
        op.tap({ complete }),
      ),
    );
    await until(() => queue.hasWaitingConsumer);
    running.stop();
    queue.offer('kept');
    await letRun();
    expect(queue.toArray()).toEqual(['kept']);
    expect(complete).not.toHaveBeenCalled();
  },
);

test.each([
  ['a failed task', (source) => source, -1],
  ['the end of its source', op.takeUntil(() => letRun()), 1],
])('%s withdraws the pull too', async (_, operator, element) => {
  const queue = LinkedTransferQueue.from([element]);
  await iterate(
    pullFrom(queue).pipe(
      op.map((x) => x),
      operator,
      forkJoinMap(tasks.double, { pool }),
    ),
  ).ended;
  queue.offer(2);
  expect(queue.toArray()).toEqual([2]);
});

test('break waits for a source to clean up, through an Ix pipe', async () => {
  let isClean = false;
  async function* source() {
    try {
      for (;;) yield 1;
    } finally {
      await letRun();
      isClean = true;
    }
  }
  const pipe = pullFrom(source()).pipe(
    op.map((x) => x),
    forkJoinMap(tasks.double, { pool, highWaterMark: 1 }),
  );
  for await (const value of pipe) {
    await letRun(pool);
    if (value === 2) break;
  }
  expect(isClean).toBe(true);
});

test('leaving a concatMap of pulled sources takes no more from its outer queue', async () => {
  const outer = LinkedTransferQueue.from(range(100));
  const inner = LinkedTransferQueue.from([1]);
  const pipe = ix.from(outer).pipe(
    op.concatMap(() => pullFrom(inner)),
    forkJoinMap(tasks.double, { pool }),
  );
  for await (const value of pipe) if (value === 2) break;
  await letRun();
  expect([outer.size, inner.waitingConsumerCount]).toEqual([99, 0]);
});

test("Ix's timers leave no listeners behind on the signal that they are given", async () => {
  let signal;
  const source = ix.defer((given) => ((signal = given), ix.range(0, 30).pipe(op.delayEach(0))));
  await iterate(source.pipe(forkJoinMap(tasks.double, { pool }))).ended;
  expect(getEventListeners(signal, 'abort')).toEqual([]);
});
