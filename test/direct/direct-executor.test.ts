import {
  commonPool,
  currentWorker,
  directExecutor,
  LinkedTransferQueue,
  move,
  setDefaultExecutor,
  taskSignal,
} from 'forkjoin-rx';
import * as rxOperators from 'forkjoin-rx/rxjs';
import { of, take } from 'rxjs';
import { flavours, letRun, observe, range, tasks as flowTasks, until } from '../flow/support';
import { failureOf } from '../support/pools';
import endless from '../task/fixtures/endless';
import rates from './fixtures/rates.js';
import tasks from './fixtures/tasks.js';

const pool = directExecutor();
const { log } = tasks;

afterEach(() => {
  log.length = 0;
  jest.useRealTimers();
  jest.restoreAllMocks();
  setDefaultExecutor(undefined);
});

describe('a call', () => {
  test('gets copies, and gives one', async () => {
    const argument = { cells: [1] };
    await pool.invoke(tasks.note, argument);
    expect(log).toEqual([argument]);
    expect(log[0].cells).not.toBe(argument.cells);
  });

  test('detaches what is moved, both ways', async () => {
    const bytes = new Uint8Array([1, 2]);
    expect([...(await pool.invoke(tasks.moveBack, move(bytes)))]).toEqual([1, 2]);
    expect([bytes.length, log[0].length]).toEqual([0, 0]);
  });

  const outside = 1;
  class Square {
    area() {}
  }
  test.each([
    [
      'an argument that cannot cross',
      () => pool.invoke(tasks.note, { run() {} }),
      'SerializationError',
      /args\[0\]\.run/,
    ],
    [
      'a result that cannot cross',
      () => pool.invoke(() => ({ run() {} })),
      'SerializationError',
      /result\.run/,
    ],
    ['a variable around an inline function', () => pool.invoke(() => outside), 'TaskLoadError', /"outside"/],
    [
      'a method of an instance',
      () => pool.invoke((shape) => shape.area(), new Square()),
      'TypeError',
      /Square arrives without "area"/,
    ],
    ['a built-in function', () => pool.invoke(Math.abs, 1), 'TaskLoadError', /built-in/],
    ['a generator', () => pool.invoke(tasks.count, 1), 'TypeError', /is a generator/],
    ['an executor inside a task', () => pool.invoke(tasks.nest), 'RejectedExecutionError', /task\.fork/],
  ])('is refused for %s, as on a pool', async (_, call, name, message) => {
    expect(await failureOf(call())).toMatchObject({ name, message: expect.stringMatching(message) });
  });

  test('loses the class of an error that is not registered', async () => {
    const error = await failureOf(
      pool.invoke(() => {
        throw new (class Unknown extends RangeError {})('lost');
      }),
    );
    expect([error.constructor, error.message]).toEqual([RangeError, 'lost']);
  });

  test.each(['forkThenJoin', 'unjoined', 'caught', 'asyncJoin'])(
    'ends an endless recursion, %s, and goes on',
    async (name) => {
      expect(await failureOf(pool.invoke(endless[name]))).toMatchObject({ name: 'RangeError' });
      expect(await pool.invoke(tasks.fib, 10)).toBe(55);
    },
  );

  test('runs the forks that it leaves after it, and fails by theirs', async () => {
    await pool.invoke(tasks.forkAndLeave, false);
    expect(log).toEqual(['parent', 'fork']);
    expect(await failureOf(pool.invoke(tasks.forkAndLeave, true))).toMatchObject({ message: 'unjoined' });
  });

  test('tells one fork of its cancellation after an await, and not its sibling', async () => {
    expect(await pool.invoke(tasks.cancelOneFork)).toEqual(['one was told']);
  });

  test('runs its forks before it blocks', async () => {
    expect(await pool.invoke(tasks.blockOnFork)).toBe('released');
  });

  test("sees neither the caller's store nor an earlier task's", async () => {
    const calls = tasks.storage.run('caller', () => range(2).map((n) => pool.invoke(tasks.readStore, n)));
    expect(await Promise.all(calls)).toEqual([undefined, undefined]);
  });
});

describe.each(flavours)('$name', ({ pullFrom, run, forkJoinMap, forkJoinFlatMap, transferTo }) => {
  test('fake timers drive async tasks, their concurrency and their timeout', async () => {
    jest.useFakeTimers();
    const options = { pool, concurrency: 2, timeout: 50_000, settled: true, ordered: false };
    const running = run(pullFrom([90_000, 20_000, 10_000]).pipe(forkJoinMap(tasks.sleepFor, options)));
    await until(() => log.length === 2);
    await jest.advanceTimersByTimeAsync(19_999);
    expect(log).toEqual([90_000, 20_000]);
    await jest.advanceTimersByTimeAsync(30_001);
    expect((await running.ended).values).toMatchObject([
      { value: 20_000 },
      { value: 10_000 },
      { reason: { name: 'TimeoutError' } },
    ]);
    // The task's own, which took no notice.
    expect(jest.getTimerCount()).toBe(1);
  });

  test.each(['spin', 'spinDeaf'])('times out %s, which never awaits', async (name) => {
    const { error } = await run(pullFrom([10]).pipe(forkJoinMap(tasks[name], { pool, timeout: 2 }))).ended;
    expect(error).toMatchObject({ name: 'TimeoutError' });
  });

  test('leaving tells the running task and its fork, and starts no other', async () => {
    const running = run(pullFrom(['first', 'second']).pipe(forkJoinMap(tasks.forkUntilAborted, { pool })));
    await letRun();
    running.stop();
    await letRun();
    expect(log).toEqual(['first was told']);
  });

  test('starts no value after a failure, while an earlier one still runs', async () => {
    const { error } = await run(
      pullFrom(range(10)).pipe(forkJoinMap(tasks.failAtOne, { pool, concurrency: 2 })),
    ).ended;
    expect([error?.message, log]).toEqual(['second', [0, 1]]);
  });

  test.each(['count', 'countAsync'])('%s pauses with its consumer, and runs its finally', async (name) => {
    const queue = new LinkedTransferQueue();
    const operator = forkJoinFlatMap(tasks[name], { pool, highWaterMark: 4 });
    const running = run(pullFrom([Infinity]).pipe(operator, transferTo(queue)));
    for (const expected of range(10)) expect(await queue.take()).toBe(expected);
    await letRun();
    expect(log.length).toBeLessThanOrEqual(11 + 4);
    running.stop();
    await letRun();
    expect(log.at(-1)).toBe('finally');
  });

  test('a generator may fork, and fails at a yield that cannot cross', async () => {
    expect(await run(pullFrom([10]).pipe(forkJoinFlatMap(tasks.yieldForks, { pool }))).ended).toEqual({
      values: [55, 0],
    });
    const operator = forkJoinFlatMap(() => [1, () => {}], { pool });
    expect(await run(pullFrom([0]).pipe(operator)).ended).toMatchObject({
      values: [1],
      error: { name: 'SerializationError' },
    });
  });

  test('the default executor is read at subscription, and a pool option wins', async () => {
    const stream = pullFrom([1]).pipe(forkJoinMap(() => 'expect' in globalThis));
    setDefaultExecutor(pool);
    const here = run(stream);
    const onPool = run(pullFrom([1]).pipe(forkJoinMap(() => 'expect' in globalThis, { pool: commonPool() })));
    setDefaultExecutor(undefined);
    const runs = await Promise.all([here, onPool, run(stream)].map((running) => running.ended));
    expect(runs).toEqual([{ values: [true] }, { values: [false] }, { values: [false] }]);
  });
});

describe('under RxJS', () => {
  const { forkJoinFlatMap, forkJoinMap } = rxOperators;

  test('take stops a generator at once', () => {
    observe(of(Infinity).pipe(forkJoinFlatMap(tasks.count, { pool }), take(2)));
    expect(log).toEqual([0, 1, 'finally']);
  });

  test('a task sees the mocks of its modules, and may itself be one', () => {
    jest.spyOn(rates, 'rateOf').mockReturnValue(10);
    const mock = jest.fn((amount) => amount + 1);
    const stream = of(3).pipe(forkJoinMap(tasks.convert, { pool }), forkJoinMap(mock, { pool }));
    expect(observe(stream).values).toEqual([31]);
    expect(mock.mock.calls).toEqual([[30]]);
  });

  test('the subscriber is no part of a task, while one is suspended or afterwards', async () => {
    const seen: unknown[] = [];
    const look = () => {
      seen.push(taskSignal() === taskSignal(), tasks.note.fork('at once').isDone);
      expect(currentWorker).toThrow('outside a pool');
    };
    const running = observe(of(7).pipe(forkJoinMap(flowTasks.jitter, { pool })), look);
    look();
    await running.ended;
    expect(seen).toEqual([false, true, false, true]);
  });
});

test('setDefaultExecutor refuses what is no executor', () => {
  expect(() => setDefaultExecutor(directExecutor as never)).toThrow(
    /must be a ForkJoinPool.*but it is a function/,
  );
});
