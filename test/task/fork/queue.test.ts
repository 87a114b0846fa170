import { currentWorker, inForkJoinPool } from 'forkjoin-rx';
import { newGates, open, passAsync } from '../../support/gates';
import { failureOf, newPool } from '../../support/pools';
import { asyncEcho, hold, mark } from '../fixtures/basics';
import * as tasks from '../fixtures/queue';
import { stateOf } from '../fixtures/support';
import { sharedPool, states } from '../support';

// With a second worker the forks are public. It is kept busy, so that what is in the queue is certain.
describe.each([
  [1, false],
  [1, true],
  [2, false],
  [2, true],
])("a worker's own forks, with parallelism %i and asyncMode %s", (parallelism, asyncMode) => {
  const pool = sharedPool({ parallelism, asyncMode });

  async function run(task, ...args) {
    const gates = newGates();
    const busy = Array.from({ length: parallelism - 1 }, () => pool.invoke(hold, gates, 0, 1));
    await passAsync(gates, 0, busy.length);
    return pool.invoke(task, ...args).finally(() => open(gates, 1));
  }

  test(`they run ${asyncMode ? 'oldest' : 'newest'} first`, async () => {
    const count = 5000;
    const entries = newGates(count + 1);
    await run(tasks.forkInOrder, entries, count);
    const inOrder = Array.from({ length: count }, (_, index) => index + 1);
    expect([...entries.subarray(1)]).toEqual(asyncMode ? inOrder : inOrder.reverse());
  });

  test('one that is cancelled before it starts never runs, and does not fail the job', async () => {
    const gates = newGates(3);
    expect(await run(tasks.cancelUnstarted, gates)).toEqual({
      before: states.notDone,
      answers: [true, true],
      thrown: 'CancellationError',
      after: states.cancelled,
    });
    expect([...gates]).toEqual([1, 0, 1]);
  });

  test('the join of a cancelled async fork rejects rather than throws', async () => {
    expect(await run(tasks.cancelUnstartedAsync)).toBe('CancellationError');
  });

  test('tryUnfork takes back only the latest, which then never runs', async () => {
    const gates = newGates(2);
    expect(await run(tasks.unfork, gates)).toEqual({
      answers: [false, true, false],
      older: states.succeeded,
      newer: states.notDone,
    });
    expect([...gates]).toEqual([1, 0]);
  });

  test('an unforked fork runs if it is joined, and otherwise cannot fail the job', async () => {
    expect(await run(tasks.unforkAndJoin)).toEqual([true, true, true, 1, 2]);
  });

  test('runNextTask runs one at a time, and the counts follow', async () => {
    expect(await run(tasks.runNext)).toEqual([
      [3, 3, false, false, false],
      [2, 2, asyncMode, false, !asyncMode],
      [1, 1, asyncMode, true, !asyncMode],
      [0, 0, true, true, true],
    ]);
  });

  test('a failure in invokeAll keeps the rest from starting', async () => {
    const gates = newGates();
    expect((await failureOf(run(tasks.failFirstOfMany, gates))).message).toBe('bad');
    expect(gates[0]).toBe(0);
  });
});

describe('with thieves about', () => {
  const pool = sharedPool({ parallelism: 3 });

  test('idle workers count against the surplus', async () => {
    expect(await pool.invoke(tasks.surplus)).toBe(-2);
  });

  test('a stolen fork cannot be unforked, and its state shows its end without a join', async () => {
    expect(await pool.invoke(tasks.unforkStolen, newGates())).toEqual({
      unforked: false,
      state: states.notDone,
      queued: 0,
      after: states.succeeded,
    });
  });

  test('helpQuiesce does not wait for an async fork under a stolen one', async () => {
    expect(await pool.invoke(tasks.quiesceOverAwait, newGates())).toBe(true);
  });

  test('helpQuiesce waits for stolen forks, and for theirs', async () => {
    for (let round = 0; round < 10; round++) expect(await pool.invoke(tasks.quiesce, newGates())).toBe(1023);
  });
});

test('each worker knows its index', async () => {
  expect(await newPool().broadcast(mark, newGates(), 0)).toEqual([0, 1]);
});

describe('outside a pool', () => {
  test('there is no current worker', () => {
    expect(inForkJoinPool()).toBe(false);
    expect(currentWorker).toThrow(/outside a pool.*inForkJoinPool/);
  });

  test('a fork runs at once', () => {
    const gates = newGates();
    const fork = mark.fork(gates, 0);
    expect([gates[0], stateOf(fork)]).toEqual([1, states.succeeded]);
  });

  test('an async fork can be cancelled while it awaits', async () => {
    const fork = asyncEcho.fork(1);
    expect([stateOf(fork), fork.cancel(), stateOf(fork)]).toEqual([states.notDone, true, states.cancelled]);
    expect((await failureOf(fork.join())).name).toBe('CancellationError');
  });
});
