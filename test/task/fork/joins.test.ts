import fc from 'fast-check';
import { newGates, passAsync } from '../../support/gates';
import { failureOf } from '../../support/pools';
import { asyncFib, fib, promisedFib } from '../fixtures/basics';
import * as tasks from '../fixtures/joins';
import { everywhere, POOLS, sharedPool, states } from '../support';

const ECHOES = ['echo', 'asyncEcho', 'promisedEcho'];

const { plan: plans } = fc.letrec((tie) => ({
  plan: fc.array(
    fc.record({
      child: fc.oneof({ maxDepth: 4, depthSize: 'large' }, fc.integer({ min: -1, max: 9 }), tie('plan')),
      action: fc.constantFrom('join', 'join', 'join', 'cancel', 'unfork'),
      turn: fc.nat(5),
    }),
    { maxLength: 5 },
  ),
}));

function sumOf(plan) {
  if (typeof plan === 'number') return Math.max(plan, 0);
  return plan.reduce((sum, { child, action }) => sum + (action === 'cancel' ? 0 : sumOf(child)), 0);
}

everywhere((run) => {
  test('a recursion gives what the plain function would, sync, async or returning promises', async () => {
    expect(await run(fib, 18)).toBe(2584);
    expect(await run(asyncFib, 14)).toBe(377);
    expect(await run(promisedFib, 14)).toBe(377);
  });

  test('forks can be joined in any order, any number of times', () =>
    fc.assert(
      fc.asyncProperty(fc.array(fc.nat(99), { maxLength: 150, size: 'max' }), async (order) => {
        expect(await run(tasks.joinInOrder, 100, order)).toEqual(order);
      }),
      { seed: 1, numRuns: 10 },
    ));

  test('more forks than the deque holds all give their results, oldest first or newest first', async () => {
    const order = Array.from({ length: 10_000 }, (_, index) => index);
    expect(await run(tasks.joinInOrder, order.length, order)).toEqual(order);
    order.reverse();
    expect(await run(tasks.joinInOrder, order.length, order)).toEqual(order);
  });

  test.each(['followPlan', 'followAsyncPlan'])(
    '%s: random trees of joins, failures and cancellations',
    (name) =>
      fc.assert(
        fc.asyncProperty(plans, async (plan) => void expect(await run(tasks[name], plan)).toBe(sumOf(plan))),
        { seed: 2, numRuns: 40 },
      ),
  );

  describe.each(ECHOES)('a fork of %s', (name) => {
    const unchanged = { isPromise: name !== 'echo', cancelled: false, unforked: false };

    test('keeps its result, and can then be neither cancelled nor unforked', async () => {
      const state = states.succeeded;
      expect(await run(tasks.joinTwice, name, 7)).toEqual({ ...unchanged, outcomes: [7, 7], state });
    });

    test('throws at every join, and a failure that was caught does not fail the job', async () => {
      const outcomes = ['SyntaxError: bad', 'SyntaxError: bad'];
      expect(await run(tasks.joinTwice, name, 'bad')).toEqual({
        ...unchanged,
        outcomes,
        state: states.failed,
      });
    });

    test('gives nothing to quietlyJoin, which waits all the same', async () => {
      expect(await run(tasks.joinQuietly, name, 7)).toEqual({ state: states.succeeded });
      expect(await run(tasks.joinQuietly, name, 'bad')).toEqual({ state: states.failed });
    });

    test.each([0, 1, 2, 3, 200])('invokeAll of %i gives the results in order', async (length) => {
      const values = Array.from({ length }, (_, index) => index);
      expect(await run(tasks.invokeAll, name, values)).toEqual(values);
    });

    test.each([[['bad']], [['bad', 1, 2]], [[0, 'bad', 2]], [[0, 1, 'bad']]])(
      'invokeAll of %j throws the failure, not the cancellation of the rest',
      async (values) => expect(await run(tasks.recoverFromInvokeAll, name, values)).toBe('caught bad'),
    );

    test('catching the failure of invokeAll deals with the other failures too', async () => {
      const values = Array.from({ length: 50 }, (_, index) => `bad ${index}`);
      expect(await run(tasks.recoverFromInvokeAll, name, values)).toMatch(/^caught bad \d+$/);
    });
  });

  test.each([null, undefined, 'text', { code: 3 }])('a fork may throw %j', async (thrown) => {
    expect(await run(tasks.catchThrown, thrown)).toEqual({ caught: thrown, hasFailed: true });
  });

  test('invokeAll names what is not a list of argument lists', async () => {
    expect((await failureOf(run(tasks.invokeAllWith, null))).message).toMatch(
      /argLists of invokeAll must be/,
    );
    expect((await failureOf(run(tasks.invokeAllWith, [[1], 2]))).message).toMatch(/argLists\[1\].*\[value\]/);
  });

  test('a job ends only when its unjoined forks have, and theirs', async () => {
    const gates = newGates();
    expect(await run(tasks.forkAndForget, gates, 10)).toBe('returned');
    expect(gates[0]).toBe(2 ** 11 - 1);
  });

  test('a callback that outlives its job can still fork and join', async () => {
    const gates = newGates();
    await run(tasks.forkFromTimer, gates);
    await passAsync(gates, 3);
    expect([...gates]).toEqual([0, 0, 0, 1, 0, 0, 0, 0]);
  });
});

describe.each(POOLS)('unjoined forks %s', (_, options) => {
  const pool = sharedPool(options);

  test.each(ECHOES)('a failure of %s that nobody joined fails the job, from any depth', async (name) => {
    for (const depth of [0, 1, 5]) {
      expect(await pool.invoke(tasks.abandon, name, 'good', depth)).toBe('returned');
      const error = await failureOf(pool.invoke(tasks.abandon, name, 'bad', depth));
      expect(error).toMatchObject({ name: 'SyntaxError', message: 'bad' });
    }
  });

  test('they still run when their parent throws, and its own error is the one reported', async () => {
    const gates = newGates();
    expect((await failureOf(pool.invoke(tasks.throwAfterForking, gates))).message).toBe('own failure');
    expect(gates[0]).toBe(10);
  });

  test('a chain of 100,000, each made by the last, ends without using the stack', async () => {
    const gates = newGates();
    await pool.invoke(tasks.relay, gates, 100_000);
    expect(gates[0]).toBe(1);
  });
});
