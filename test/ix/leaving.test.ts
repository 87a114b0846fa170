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

/** These leave a pull behind, don't return their source, or don't pass Ix's signal up to it. */
const UNTIDY = {
  skip: () => op.skip(1),
  retry: () => op.retry(),
  catchError: () => op.catchError(() => ix.of(0)),
  slice: () => op.slice(1),
  merge: () => (source) => ix.merge(source, ix.of(0)),
  zip: () => (source) => ix.zip(source, ix.range(0, 1000)).pipe(op.map(([x]) => x)),
  combineLatest: () => (source) => ix.combineLatest(source, ix.of(0)).pipe(op.map(([x]) => x)),
  takeUntil: () => op.takeUntil(() => new Promise(() => {})),
  race: () => op.raceWith(ix.never()),
  withAbort: () => op.withAbort(new AbortController().signal),
  share: () => op.share(),
  publish: () => op.publish(),
  memoize: () => op.memoize(),
  'share with a selector': () => op.share((shared) => shared),
  'publish with a selector': () => op.publish((shared) => shared),
  'inside flatMap': () => (source) => ix.of(0).pipe(op.flatMap(() => source)),
  'inside switchMap': () => (source) => ix.of(0).pipe(op.switchMap(() => source)),
};

/** Its `return` waits for the pull that it has made ahead, so one of our operators has to follow it. */
const READS_AHEAD = { flatMap: () => op.flatMap((x) => [x]) };

const OURS = {
  forkJoinMap: () => forkJoinMap(tasks.identity, { pool }),
  forkJoinFilter: () => forkJoinFilter(() => true, { pool }),
  forkJoinFlatMap: () => forkJoinFlatMap(tasks.twice, { pool }),
};

const OPERATORS = { ...ORDERLY, ...UNTIDY, ...READS_AHEAD, ...OURS };
const oneOf = (...tables: object[]) => fc.constantFrom(...tables.flatMap(Object.keys));

test('leaving a random pipe loses no element of a queue', async () => {
  const scenario = fc.record({
    before: fc.array(oneOf(ORDERLY, UNTIDY, READS_AHEAD, OURS), { maxLength: 3 }),
    ours: oneOf(OURS),
    after: fc.array(oneOf(ORDERLY, UNTIDY), { maxLength: 2 }),
    isShared: fc.boolean(),
    how: fc.constantFrom('break', 'throw', 'take'),
  });
  const property = fc.asyncProperty(scenario, async ({ before, ours, after, isShared, how }) => {
    // These abort their inner stream when left, and combineLatest leaves the rejection of its waiting pull unhandled.
    fc.pre(!/combineLatest.*inside (flat|switch)Map/.test([...before, ...after].join()));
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
  await fc.assert(property, { seed: 166, numRuns: Number(process.env.RUNS ?? 80) });
});

/** Takes one value, leaves once the queue is as empty as it will get, and gives whether a later element stays. */
async function keepsLaterElement(pipeOf) {
  const queue = LinkedTransferQueue.from([1, 2]);
  const iterator = pipeOf(queue)[Symbol.asyncIterator]();
  await iterator.next();
  await letRun(pool);
  const returned = iterator.return();
  await letRun();
  queue.drain();
  queue.offer(-1);
  await returned;
  await letRun();
  return queue.size === 1;
}

const plainMap = ORDERLY.map;

test.each(Object.keys(UNTIDY))('%s loses nothing on either side of our operator', async (name) => {
  const [untidy, ours] = [UNTIDY[name], OURS.forkJoinMap];
  expect([
    await keepsLaterElement((queue) => pullFrom(queue).pipe(plainMap(), untidy(), ours())),
    await keepsLaterElement((queue) => pullFrom(queue).pipe(ours()).pipe(untidy()).pipe(plainMap())),
  ]).toEqual([true, true]);
});

test.each([
  ['from', (queue) => ix.from(queue)],
  ['merge', (queue) => ix.merge(queue, new SharedTransferQueue())],
  ['defer', (queue) => ix.defer(() => queue)],
  ['flatMap', (queue) => ix.of(queue).pipe(op.flatMap((inner) => inner))],
])("a queue that Ix's own %s reads for our operator loses nothing", async (_, read) => {
  const complete = jest.fn();
  const pipeOf = (queue) => read(queue).pipe(op.tap({ complete }), OURS.forkJoinMap());
  expect(await keepsLaterElement(pipeOf)).toBe(true);
  expect(complete).not.toHaveBeenCalled();
});

test("a queue that Ix's own from reads passes its end and its error on", async () => {
  const [closed, failed] = [LinkedTransferQueue.from([1]), LinkedTransferQueue.from([2])];
  const { ended } = iterate(ix.concat(closed, failed).pipe(OURS.forkJoinMap()));
  closed.close();
  failed.close('bad');
  expect(await ended).toEqual({ values: [1, 2], error: 'bad' });
});

test('a flatMap is seen through in a pipe that does not start with pullFrom', async () => {
  const flattened = (queue) =>
    ix.of(new LinkedTransferQueue(), queue).pipe(
      op.flatMap((inner) => pullFrom(inner)),
      op.retry(),
    );
  expect(await keepsLaterElement((queue) => flattened(queue).pipe(OURS.forkJoinMap()))).toBe(true);
  expect(await keepsLaterElement((queue) => pool.map(flattened(queue), tasks.identity))).toBe(true);
});

test.each([
  ['merge', (source) => ix.merge(source, ix.never())],
  ['batch', (source) => source.pipe(op.batch())],
  ['flatMap', (source) => source.pipe(op.flatMap((x) => [x]))],
])("Ix's %s loses an element without our operators too, unless pullFrom reads it", async (_, readAhead) => {
  const plain = (queue) => readAhead(pullFrom(queue).pipe(op.skip(1)));
  const ours = (queue) => readAhead(pullFrom(queue).pipe(op.skip(1), OURS.forkJoinMap()));
  expect(await keepsLaterElement(plain)).toBe(false);
  expect(await keepsLaterElement((queue) => pullFrom(plain(queue)))).toBe(true);
  expect(await keepsLaterElement((queue) => pullFrom(ours(queue)))).toBe(true);
});

test('pullFrom around a zip tells our operator in it that the consumer has left', async () => {
  const zipped = (queue) => ix.zip(pullFrom(queue).pipe(OURS.forkJoinMap()), ix.range(0, 9));
  expect(await keepsLaterElement((queue) => pullFrom(zipped(queue)))).toBe(true);
});

test.each([
  ['share', [2, 3]],
  ['publish', [2, 3]],
  ['memoize', [1, 2]],
])('what comes after a reader has left a %s goes to its next reader', async (name, expected) => {
  const queue = LinkedTransferQueue.from([1]);
  const shared = pullFrom(queue).pipe(plainMap(), op[name]());
  await ix.first(shared.pipe(OURS.forkJoinMap()));
  await letRun();
  queue.addAll([2, 3]);
  await letRun();
  expect(queue.size).toBe(2);
  expect(await ix.toArray(shared.pipe(op.take(2)))).toEqual(expected);
});

test('a reader that leaves a share hands its pull to one that waits', async () => {
  const queue = new LinkedTransferQueue();
  const shared = pullFrom(queue).pipe(plainMap(), op.share());
  const leaving = iterate(shared.pipe(OURS.forkJoinMap()));
  await until(() => queue.hasWaitingConsumer);
  const staying = iterate(shared);
  leaving.stop();
  queue.addAll([1, 2]);
  queue.close();
  expect(await staying.ended).toEqual({ values: [1, 2] });
});

test.each([
  ['withAbort before', (signal) => [plainMap(), op.withAbort(signal), OURS.forkJoinMap()]],
  ['retry before', (signal) => [op.retry(), OURS.forkJoinMap(), op.withAbort(signal)]],
  ['retry after', (signal) => [OURS.forkJoinMap(), op.retry(), op.withAbort(signal)]],
])('an abort ends a pipe with %s our operator', async (_, operators) => {
  const queue = new LinkedTransferQueue();
  const controller = new AbortController();
  const { ended } = iterate(pullFrom(queue).pipe(...operators(controller.signal)));
  await until(() => queue.hasWaitingConsumer);
  controller.abort();
  expect((await ended).error.name).toBe('AbortError');
  expect([queue.waitingConsumerCount, getEventListeners(controller.signal, 'abort')]).toEqual([0, []]);
});

test('every call of next is answered at the end of a share, and after it', async () => {
  const iterator = pullFrom([]).pipe(plainMap(), op.share())[Symbol.asyncIterator]();
  const answers = await Promise.all(range(5).map(() => iterator.next()));
  answers.push(await iterator.next());
  expect(answers.map(({ done }) => done)).toEqual(Array(6).fill(true));
});

test('a pipe keeps the class that its last operator gave it', async () => {
  const ordered = pullFrom([3, 2, 1]).pipe(op.orderBy((n) => n % 2));
  expect(await ix.toArray(ordered.pipe(op.thenBy((n) => n)))).toEqual([2, 1, 3]);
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
