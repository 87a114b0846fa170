// What docs/operators.md promises, and no test of a single stage shows.
import { LinkedTransferQueue } from 'forkjoin-rx';
import * as ixOperators from 'forkjoin-rx/ix';
import * as rxOperators from 'forkjoin-rx/rxjs';
import * as ix from 'ix/asynciterable/operators';
import * as rx from 'rxjs';
import {
  Counter,
  failAfter,
  flavours,
  iterate,
  letRun,
  observe,
  Probe,
  range,
  tasks,
  until,
  usePool,
} from './support';

const pool = usePool();
const MEGABYTE = 2 ** 20;

describe.each(flavours)('$name', ({ pullFrom, run, forkJoinMap, forkJoinReduce }) => {
  test('args are copied on subscription', async () => {
    const settings = { version: 1 };
    const queue = new LinkedTransferQueue();
    const stream = pullFrom(queue).pipe(forkJoinMap(tasks.listArguments, { pool, args: [settings] }));
    settings.version = 2;
    const running = run(stream);
    settings.version = 3;
    queue.offer('value');
    queue.close();
    expect(await running.ended).toEqual({ values: [['value', { version: 2 }]] });
  });

  test('by default as many values run as there are workers, and 4,096 are taken', async () => {
    const probe = new Probe();
    const source = new Counter();
    const running = run(pullFrom(source).pipe(forkJoinMap(tasks.overlap, { pool, args: [probe.words] })));
    await until(() => probe.running === 2 && source.pulled >= 4096);
    await letRun(pool);
    expect([probe.running, source.pulled]).toEqual([2, 4096]);
    running.stop();
  });

  test("the answer to a source's pending next() is dropped", async () => {
    let answer;
    const iterator = { next: () => new Promise((resolve) => (answer = resolve)), return: jest.fn() };
    const running = run(pullFrom({ [Symbol.asyncIterator]: () => iterator }));
    running.stop();
    answer({ value: 'late' });
    await letRun();
    expect(await running.ended).toEqual({ values: [] });
    expect(iterator.return).toHaveBeenCalledTimes(1);
  });

  test('a reduction combines its parts in a tree of logarithmic depth, whatever ordered says', async () => {
    const deeper = (left, right) => ({ depth: Math.max(left.depth, right.depth) + 1 });
    const leaves = range(512).map(() => ({ depth: 0 }));
    const operator = forkJoinReduce(deeper, { depth: 0 }, { pool, highWaterMark: 4, ordered: false });
    const { values } = await run(pullFrom(leaves).pipe(operator)).ended;
    expect((values[0] as { depth: number }).depth).toBeLessThan(64);
  });
});

test('one value for each worker is admitted, however large', async () => {
  const probe = new Probe();
  const huge = new Uint8Array(65 * MEGABYTE);
  const source = new LinkedTransferQueue();
  source.addAll([huge, huge, huge]);
  const running = iterate(pool.map(source, tasks.overlap, { args: [probe.words] }));
  await until(() => probe.running === 2);
  expect(source.size).toBe(1);
  running.stop();
});

test('a generator runs fewer yields ahead if they are large', async () => {
  const probe = new Probe();
  const stream = pool.stream(tasks.blocks, [8 * MEGABYTE, probe.words]);
  await stream.next();
  await until(() => probe.yielded >= 2);
  await letRun(pool);
  expect(probe.yielded).toBeLessThanOrEqual(3);
  await stream.return!();
});

test('pool.stream takes a timeout, which includes its pauses', async () => {
  const { failedCount } = pool.stats();
  const stream = pool.stream(tasks.forever, [1], { timeout: 10, highWaterMark: 1 });
  const first = stream.next().catch((error) => error);
  await until(() => pool.stats().failedCount > failedCount);
  const errors = [await first, (await iterate(stream).ended).error];
  expect(errors).toContainEqual(expect.objectContaining({ name: 'TimeoutError' }));
});

test('pool.map can be iterated once', async () => {
  const results = pool.map([1], tasks.double);
  expect(await iterate(results).ended).toEqual({ values: [2] });
  expect(await iterate(results).ended).toEqual({ values: [] });
});

describe('RxJS', () => {
  const { forkJoinMap, pullFrom, transferTo } = rxOperators;

  test('an async callback, and a concatMap at the end, hold nothing back', async () => {
    const save = () => new Promise(() => {});
    const sources = [new Counter(100), new Counter(100)];
    const [first, second] = sources.map((source) =>
      pullFrom(source).pipe(forkJoinMap(tasks.identity, { pool, highWaterMark: 2 })),
    );
    const subscriptions = [first.subscribe(save), second.pipe(rx.concatMap(save)).subscribe()];
    await until(() => sources.every((source) => source.pulled === 100));
    expect(sources.map((source) => source.returned)).toEqual([0, 0]);
    for (const subscription of subscriptions) subscription.unsubscribe();
  });

  test('with close: false, a retry after transferTo goes on with the same queue', async () => {
    const queue = new LinkedTransferQueue();
    const consumer = iterate(queue);
    const source = rx.defer(() => pullFrom(failAfter([1], new Error('again'))));
    await observe(source.pipe(transferTo(queue, { close: false }), rx.retry(1))).ended;
    queue.close();
    expect(await consumer.ended).toEqual({ values: [1, 1] });
  });

  test('the buffer takes 10,000,000 values by default', async () => {
    const stream = rx.range(0, 2e7).pipe(transferTo(new LinkedTransferQueue()));
    expect((await observe(stream).ended).error?.message).toContain('more than 10000000 values ahead');
  });
});

describe('Ix', () => {
  const { forkJoinMap, pullFrom } = ixOperators;

  test('starts at the first next(), and needs no buffer', async () => {
    const source = new Counter(50);
    const options = { pool, highWaterMark: 2, bufferSize: 0, overflow: 'error' } as const;
    const iterator = pullFrom(source).pipe(forkJoinMap(tasks.identity, options))[Symbol.asyncIterator]();
    await letRun(pool);
    expect(source.pulled).toBe(0);
    expect(await iterate({ [Symbol.asyncIterator]: () => iterator }).ended).toEqual({ values: range(50) });
  });

  test('a signal withdraws the pull that skip leaves behind', async () => {
    const controller = new AbortController();
    const queue = LinkedTransferQueue.from([1, 2]);
    const operator = forkJoinMap(tasks.identity, { pool, signal: controller.signal });
    for await (const value of pullFrom(queue).pipe(operator, ix.skip(1))) if (value === 2) break;
    controller.abort();
    expect(queue.hasWaitingConsumer).toBe(false);
  });
});

test.each([
  ['rxjs', 'rxjs', { Observable: rx.Observable }, /needs RxJS 7 or later.*npm install rxjs@7/],
  [
    'ix',
    'ix/asynciterable/asynciterablex',
    { AsyncIterableX: class {} },
    /needs Ix 4.6 or later.*npm install ix@7/,
  ],
])('/%s refuses an older peer as it is imported', (entry, peer, exports, message) => {
  jest.isolateModules(() => {
    jest.doMock(peer, () => exports);
    expect(() => jest.requireActual(`forkjoin-rx/${entry}`)).toThrow(message);
  });
  jest.dontMock(peer);
});
