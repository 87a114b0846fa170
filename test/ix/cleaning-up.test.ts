import { getEventListeners } from 'node:events';
import { LinkedTransferQueue } from 'forkjoin-rx';
import { forkJoinMap, pullFrom } from 'forkjoin-rx/ix';
import * as ix from 'ix/asynciterable';
import * as op from 'ix/asynciterable/operators';
import { iterate, letRun, tasks, until, usePool } from '../flow/support';

const pool = usePool();
const ours = () => forkJoinMap(tasks.identity, { pool });
const plainMap = () => op.map((x) => x);

/** Gives one value, and another once it is let go. */
function stalling() {
  const state = { isClosed: false, letGo: undefined };
  async function* values() {
    try {
      yield 1;
      await new Promise((resolve) => (state.letGo = resolve));
      yield 2;
    } finally {
      state.isClosed = true;
    }
  }
  return Object.assign(state, { values: values() });
}

async function leaveWhen(pipe, condition) {
  const running = iterate(pipe);
  await until(condition);
  running.stop();
  await letRun();
}

test.each([
  ['pullFrom', (inner) => pullFrom(inner)],
  ['our operator', (inner) => pullFrom(inner).pipe(ours())],
])('without a queue, a pipe that is left while %s waits cleans up at its next value', async (_, read) => {
  const [outer, inner] = [stalling(), stalling()];
  const closedAtFinalize = [];
  const pipe = ix.from(outer.values).pipe(
    op.concatMap(() => read(inner.values)),
    op.finalize(() => void closedAtFinalize.push(outer.isClosed, inner.isClosed)),
    ours(),
  );
  await leaveWhen(pipe, () => inner.letGo !== undefined);
  inner.letGo();
  await until(() => closedAtFinalize.length > 0);
  expect(closedAtFinalize).toEqual([true, true]);
});

test('a queue that is reached only after the pipe was left loses nothing', async () => {
  const first = stalling();
  const queue = LinkedTransferQueue.from(['kept']);
  const pipe = ix.concat(first.values, pullFrom(queue).pipe(plainMap())).pipe(
    op.filter((x) => x !== 2),
    ours(),
    op.filter((x) => x !== 1),
    ours(),
  );
  await leaveWhen(pipe, () => first.letGo !== undefined);
  first.letGo();
  await until(() => first.isClosed);
  await letRun();
  expect(queue.toArray()).toEqual(['kept']);
});

test('a generator behind skip stays open, as it does in Ix', async () => {
  const values = (function* () {
    yield* [1, 2, 3];
  })();
  expect(await ix.first(pullFrom(values).pipe(op.skip(1)))).toBe(2);
  expect([...values]).toEqual([3]);
});

test('each finalize runs once when the pull of a queue is withdrawn, and nothing else hears of it', async () => {
  const queue = new LinkedTransferQueue();
  const [first, second, hears] = [jest.fn(), jest.fn(), jest.fn()];
  const tap = () => op.tap({ error: hears, complete: hears });
  const pipe = pullFrom(queue).pipe(
    tap(),
    op.finalize(first),
    tap(),
    ours(),
    op.finalize(second),
    tap(),
    ours(),
  );
  await leaveWhen(pipe, () => queue.hasWaitingConsumer);
  expect([first, second, hears].map(({ mock }) => mock.calls.length)).toEqual([1, 1, 0]);
  expect(queue.hasWaitingConsumer).toBe(false);
});

test.each([
  ['bufferCountOrTime', () => [op.bufferCountOrTime(10, 100)]],
  ['timeout and retry', () => [op.timeout(100), op.retry()]],
  ['timeout and repeat', () => [op.timeout(100), op.catchError(() => ix.empty()), op.repeat()]],
])('the timers of %s stop once a waiting pipe is left', async (_, operators) => {
  jest.useFakeTimers({ doNotFake: ['setImmediate', 'nextTick', 'performance', 'Date'] });
  try {
    const queue = new LinkedTransferQueue();
    const pipe = pullFrom(queue).pipe(...operators(), ours());
    const iterator = pipe[Symbol.asyncIterator]();
    void iterator.next();
    await jest.advanceTimersByTimeAsync(250);
    expect([queue.hasWaitingConsumer, jest.getTimerCount()]).toEqual([true, 1]);
    await iterator.return();
    await jest.advanceTimersByTimeAsync(250);
    expect([queue.hasWaitingConsumer, jest.getTimerCount()]).toEqual([false, 0]);
  } finally {
    jest.useRealTimers();
  }
});

test('each round of a repeat lets go of what the round before left open', async () => {
  const queue = LinkedTransferQueue.from([1, 2, 3]);
  const rounds = pullFrom(queue).pipe(op.mergeWith(ix.never()), op.take(1), op.repeat());
  const running = iterate(rounds);
  for (let value = 4; value < 20; value++) {
    await letRun();
    queue.offer(value);
  }
  await letRun();
  expect(queue.waitingConsumerCount).toBe(1);
  running.stop();
});

test('a pipe of pipes that nothing can abort collects no listeners', async () => {
  let signal;
  const timed = pullFrom([1, 2, 3]).pipe(
    op.delayEach(0),
    op.map((_, __, given) => ((signal = given), given.addEventListener('abort', () => {}))),
  );
  await ix.toArray(timed.pipe(ours(), plainMap()));
  expect(getEventListeners(signal, 'abort')).toEqual([]);
});
