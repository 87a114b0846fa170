import { defineCompleter } from 'forkjoin-rx';
import { newGates, passAsync } from '../../support/gates';
import { failureOf } from '../../support/pools';
import * as tasks from '../fixtures/completers';
import { everywhere, sharedPool, states } from '../support';

const node = (...compute) => ({ compute });
const leaf = (value) => node(['complete', value]);
const failing = node(['throw', 'bad leaf']);
const parentOf = (...children) =>
  node(['setPendingCount', children.length], ...children.map((child) => ['fork', child]), ['tryComplete']);

/** Gives a function that runs a script, and reports its outcome and how often each callback ran. */
function player(run) {
  return async (script) => {
    const gates = newGates();
    const outcome = await run(tasks.scripted, gates, script).then(
      (value) => ({ value }),
      (error) => ({ error: error?.message ?? error }),
    );
    return { ...outcome, completions: gates[0], failures: gates[1] };
  };
}

const none = { completions: 0, failures: 0 };

everywhere((run) => {
  const play = player(run);

  test("children's results arrive in fork order", async () => {
    expect(await run(tasks.spell, 0, 2000)).toBe(Array.from({ length: 2000 }, (_, at) => `${at},`).join(''));
  });

  test('the pending count can be set, added to, swapped and counted down', async () => {
    expect(await run(tasks.counts)).toEqual([0, 3, 30, 2, [false, 2], [true, 4], 3, 2]);
  });

  test.each([-1, 1.5, '2', undefined])('a pending count of %j is refused', async (count) => {
    expect((await play(node(['setPendingCount', count]))).error).toMatch(/^The pending count must be/);
  });

  test('tryComplete at zero runs onCompletion, once', async () => {
    const script = node(['setPendingCount', 1], ['tryComplete'], ['tryComplete'], ['tryComplete']);
    expect(await play(script)).toEqual({ value: [], completions: 1, failures: 0 });
  });

  test('complete ignores the count and skips onCompletion, and the first outcome stands', async () => {
    const script = node(['setPendingCount', 42], ['completeWithCount'], ['complete', 2], ['tryComplete']);
    expect(await play(script)).toEqual({ value: 42, ...none });
  });

  test('completion goes up through every onCompletion', async () => {
    const script = parentOf(parentOf(leaf(1), leaf(2)), leaf(3));
    expect(await play(script)).toEqual({ value: [[1, 2], 3], completions: 2, failures: 0 });
  });

  test('propagateCompletion goes up through none', async () => {
    const script = node(['fork', node(['fork', node(['propagateCompletion'])])]);
    expect(await play(script)).toEqual({ value: undefined, ...none });
  });

  test.each([
    ['a throw', failing],
    ['completeExceptionally', node(['completeExceptionally', 'bad leaf'])],
  ])('%s goes up through every onExceptionalCompletion', async (_, child) => {
    expect(await play(parentOf(parentOf(child)))).toEqual({ error: 'bad leaf', completions: 0, failures: 3 });
  });

  test('a throw from onCompletion fails the node', async () => {
    const script = parentOf({ ...parentOf(leaf(1)), onCompletion: [['throw', 'bad sum']] });
    expect(await play(script)).toEqual({ error: 'bad sum', completions: 1, failures: 2 });
  });

  test('a throw from onExceptionalCompletion replaces the failure', async () => {
    expect((await play(parentOf({ ...failing, onFailure: [['throw', 'bad hook']] }))).error).toBe('bad hook');
  });

  test('onExceptionalCompletion can stop a failure, with a result or without', async () => {
    const absorbing = { ...parentOf(failing), absorbs: true };
    const script = parentOf(absorbing, { ...absorbing, onFailure: [['complete', 'fallback']] });
    expect(await play(script)).toEqual({ value: [undefined, 'fallback'], completions: 1, failures: 4 });
    expect((await play(absorbing)).error).toBe('bad leaf');
  });

  test('a failure under a node that has completed is not lost', async () => {
    expect((await play(node(['fork', failing], ['complete', 1]))).error).toBe('bad leaf');
  });

  test("a node's own failure after complete fails the job too", async () => {
    expect((await play(node(['complete', 1], ['throw', 'bad end']))).error).toBe('bad end');
  });

  test('completeRoot settles the root and no node between, and the first call wins', async () => {
    const finder = node(['completeRoot', 'found'], ['completeRoot', 'again']);
    expect(await play(parentOf(parentOf(finder, node())))).toEqual({ value: 'found', ...none });
  });

  test('a tree that can never complete fails rather than hang', async () => {
    const script = node(['setPendingCount', 2], ['fork', leaf(1)], ['tryComplete']);
    expect((await play(script)).error).toMatch(/completer scripted never completed.*pending count/);
  });

  test('self.fork refuses a task that is no completer', async () => {
    expect((await failureOf(run(tasks.forkPlainTask))).message).toMatch(/takes a completer, and echo is not/);
  });

  test('a task can call, fork and invokeAll a completer like any other', async () => {
    expect(await run(tasks.useFromTask)).toEqual({
      direct: '1,2,3,',
      joined: '0,1,2,',
      all: ['0,1,', '5,6,'],
      states: [states.succeeded, states.failed],
    });
  });
});

describe.each([1, 2])('on %i workers', (parallelism) => {
  const pool = sharedPool({ parallelism });

  test('a chain of 500,000 completes', async () => {
    expect(await pool.invoke(tasks.chain, 500_000, 'complete')).toBe(500_000);
  });

  test('a failure climbs a chain of 100,000', async () => {
    expect((await failureOf(pool.invoke(tasks.chain, 100_000, 'throw'))).message).toBe('bad end');
  });

  test('cancelling the job stops a tree that grows without end', async () => {
    const gates = newGates();
    const job = pool.submit(tasks.endless, [gates]);
    await passAsync(gates, 0, 1000);
    job.cancel();
    expect((await failureOf(job)).name).toBe('CancellationError');
    expect(await pool.awaitQuiescence()).toBe(true);
  });

  test('a stream takes a completer', async () => {
    const results = [];
    for await (const length of pool.map([3, 0, 7], tasks.chain, { args: ['complete'] })) results.push(length);
    expect(results).toEqual([3, 0, 7]);
  });
});

test('a chain of 500,000 completes outside a pool', () => {
  expect(tasks.chain(500_000, 'complete')).toBe(500_000);
});

describe('across threads', () => {
  const pool = sharedPool({ parallelism: 3 });
  const play = player((task, ...args) => pool.invoke(task, ...args));

  /** A step that forks `child`, and one that holds the worker until a thief has started it. */
  const stolen = (gate, child) => [
    ['fork', { ...child, compute: [['open', gate], ...child.compute] }],
    ['pass', gate],
  ];

  test('completion travels up', async () => {
    const script = node(...stolen(2, node(...stolen(3, leaf('deep')))));
    expect(await play(script)).toEqual({ value: [['deep']], completions: 2, failures: 0 });
  });

  test('propagation travels up', async () => {
    const script = node(...stolen(2, node(...stolen(3, node(['propagateCompletion'])))));
    expect(await play(script)).toEqual({ value: undefined, ...none });
  });

  test('a failure travels up', async () => {
    const script = node(...stolen(2, node(...stolen(3, failing))));
    expect(await play(script)).toEqual({ error: 'bad leaf', completions: 0, failures: 3 });
  });

  test('a failure that a thief stopped only counts the parent down', async () => {
    const script = node(...stolen(2, { ...failing, absorbs: true }));
    expect(await play(script)).toEqual({ value: [undefined], completions: 1, failures: 1 });
  });

  test.each([
    ['completeRoot', node(['completeRoot', 'found']), { value: 'found' }],
    ['a failure', failing, { error: 'bad leaf' }],
  ])('%s on one thief cancels a node that runs on another', async (_, ending, outcome) => {
    const script = node(['setPendingCount', 1], ...stolen(2, node(['spin'])), ...stolen(3, ending));
    expect(await play(script)).toMatchObject(outcome);
  });

  test('completeRoot reaches the root from under a stolen node that has completed', async () => {
    const early = node(['complete', 'early'], ['fork', node(['completeRoot', 'found'])]);
    expect(await play(node(['setPendingCount', 1], ...stolen(2, early)))).toEqual({
      value: 'found',
      ...none,
    });
  });

  test('cancelling its fork stops a tree that grows without end', async () => {
    expect(await pool.invoke(tasks.cancelFromTask, newGates())).toBe(true);
  });
});

test.each([
  [{}, /compute must be a function/],
  [{ compute() {}, onComplete() {} }, /no option "onComplete"/],
  [{ compute() {}, onCompletion: 1 }, /onCompletion must be a function/],
  [{ async compute() {} }, /compute must be synchronous/],
])('defineCompleter refuses bad callbacks: %#', (callbacks, message) => {
  expect(() => defineCompleter(__filename, callbacks)).toThrow(message);
});
