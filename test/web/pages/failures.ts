import { loads } from './shims/short-loads';
import { defineTask, TaskLoadError, TimeoutError, WorkerCrashError } from 'forkjoin-rx';
import { forkJoinFlatMap, forkJoinMap } from 'forkjoin-rx/rxjs';
import { from, of } from 'rxjs';
import { failureOf, newGate, newPool, notes, range, tasks, until, watch } from './support';

const one = (options = {}) => newPool({ parallelism: 1, killAfter: 20, ...options });
const start = (task, pool, options = {}, value: unknown = true) =>
  watch(of(value).pipe(forkJoinMap(task, { pool, ...options })));

describe('a worker that fails to load', () => {
  test.each([
    ['/missing.js', 'could not be fetched'],
    ['/worker.js?fault=throws', 'bad configuration'],
    ['/worker.js?fault=silent', 'did not call serveTasks'],
    ['http://[', /URL|Failed to load/],
  ])('%s fails the values that wait, and is replaced', async (script, reason) => {
    const pool = one({ scripts: [script] });
    loads.isImpatient = script.endsWith('silent');
    const calls = [1, 2].map((value) => failureOf(pool.invoke(tasks.echo, value)));
    loads.isImpatient = false;
    for (const error of await Promise.all(calls)) {
      expect(error).toBeInstanceOf(WorkerCrashError);
      expect(error.cause.message).toMatch(reason);
    }
    expect(await pool.invoke(tasks.echo, 3)).toBe(3);
  });

  test('costs no value while another serves', async () => {
    const pool = newPool({ scripts: ['/missing.js'] });
    expect(await Promise.all(range(20).map((value) => pool.invoke(tasks.echo, value)))).toEqual(range(20));
  });

  test('every time ends the stream', async () => {
    const pool = newPool({ scripts: Array(100).fill('/missing.js') });
    const stream = watch(from(range(10_000)).pipe(forkJoinMap(tasks.echo, { pool })));
    expect(await stream.ended).toBeInstanceOf(WorkerCrashError);
    expect(pool.seen.started).toBeLessThan(4);
  });

  test('may be no worker at all', async () => {
    const error = await failureOf(one({ worker: () => 'worker.js' }).invoke(tasks.echo, 1));
    expect(error.message).toMatch('must be a Worker');
  });
});

test('a worker may be made ahead of time, but serves one executor', async () => {
  const early = new Worker('/worker.js', { type: 'module' });
  await new Promise(
    (resolve) => (early.onmessage = ({ data }) => data?.kind.endsWith('ready') && resolve(data)),
  );
  const [first, second] = [one({ worker: () => early }), one({ worker: () => early })];
  expect(await first.invoke(tasks.echo, 1)).toBe(1);
  expect((await failureOf(second.invoke(tasks.echo, 2))).message).toMatch('the same Worker twice');
  expect(await first.invoke(tasks.echo, 3)).toBe(3);
});

describe('a worker that dies', () => {
  test.each(['throw', 'reject', 'close'])('by %s fails its own values with the cause', async (how) => {
    const [pool, gate] = [newPool(), newGate()];
    const bystander = pool.invoke(tasks.blockAt, 1, 1, gate.name);
    await until(() => notes.length === 1);
    const error = await failureOf(pool.invoke(tasks.die, how));
    expect(error).toBeInstanceOf(WorkerCrashError);
    if (how === 'close') expect(error.cause.message).toMatch('close()');
    else expect(error.cause).toBeInstanceOf(tasks.ParseError);
    expect(await pool.invoke(tasks.echo, 2)).toBe(2);
    await gate.open();
    expect([await bystander, notes, pool.seen.started, pool.seen.ended]).toEqual([1, [1], 3, 1]);
  });

  test('is replaced by one that gets the args again', async () => {
    const pool = one();
    const dieAtOne = (value, extra) => (value === 1 ? new Promise(() => close()) : value + extra);
    const stream = watch(from(range(3)).pipe(forkJoinMap(dieAtOne, { pool, args: [10], settled: true })));
    await stream.ended;
    expect(stream.values.map(({ value, reason }) => value ?? reason.name)).toEqual([
      10,
      'WorkerCrashError',
      12,
    ]);
  });
});

describe('a task that is not in tasks', () => {
  test('of the page', async () => {
    const stranger = defineTask(import.meta.url, function stranger() {});
    const pool = one();
    for (const error of [await failureOf(pool.invoke(stranger)), await start(stranger, pool).ended]) {
      expect(error).toBeInstanceOf(TaskLoadError);
      expect(error.message).toMatch("don't include stranger");
    }
  });

  test('of the worker', async () => {
    const pool = one({ scripts: ['/worker.js?fault=older'] });
    const generating = watch(of(1).pipe(forkJoinFlatMap(tasks.count, { pool })));
    for (const error of [await failureOf(pool.invoke(tasks.list)), await generating.ended])
      expect(error).toBeInstanceOf(TaskLoadError);
    expect(await pool.invoke(tasks.echo, 1)).toBe(1);
  });
});

describe('a timeout', () => {
  test('fails only the value that is stuck, and replaces its worker', async () => {
    const options = { pool: one(), timeout: 500, settled: true };
    const stream = watch(from([false, true, false]).pipe(forkJoinMap(tasks.spin, options)));
    await stream.ended;
    const [before, stuck, after] = stream.values;
    expect(stuck.reason).toBeInstanceOf(TimeoutError);
    expect([typeof before.value, typeof after.value, before.value === after.value]).toEqual([
      'number',
      'number',
      false,
    ]);
    expect(notes).toEqual(['spinning']);
  });

  test.each([
    ['checks', tasks.check],
    ['heeds its signal', tasks.untilAborted],
  ])('spares the worker of a task that %s', async (_, task) => {
    const pool = one({ killAfter: Infinity });
    expect(await start(task, pool, { timeout: 20 }).ended).toBeInstanceOf(TimeoutError);
    await pool.invoke(tasks.echo, 1);
    expect(pool.seen.started).toBe(1);
  });

  test('ends a task that gets stuck after an await, and fails what shares its worker', async () => {
    const pool = one();
    const neighbour = failureOf(pool.invoke(tasks.never));
    await until(() => notes.includes('waiting'));
    expect(await start(tasks.spinLater, pool, { timeout: 500 }).ended).toBeInstanceOf(TimeoutError);
    expect((await neighbour).message).toMatch('spinLater ran on after it had timed out');
    expect(await pool.invoke(tasks.echo, 1)).toBe(1);
  });

  test('does not count the time in the queue', async () => {
    const [pool, gate] = [one(), newGate()];
    const first = pool.invoke(tasks.blockAt, 1, 1, gate.name);
    const queued = start(tasks.echo, pool, { timeout: 300 });
    await start(tasks.untilAborted, one(), { timeout: 400 }).ended;
    await gate.open();
    expect([await first, await queued.ended, queued.values]).toEqual([1, undefined, [true]]);
  });
});

describe('cancelling', () => {
  test("aborts the task's signal, and starts no more values", async () => {
    const [pool, controller] = [one({ killAfter: Infinity }), new AbortController()];
    const stream = watch(
      from(range(10)).pipe(forkJoinMap(tasks.untilAborted, { pool, signal: controller.signal })),
    );
    await until(() => notes.length === 1);
    controller.abort();
    expect(await stream.ended).toBe(controller.signal.reason);
    await until(() => notes.length === 2);
    await pool.invoke(tasks.echo, 1);
    expect(notes).toEqual(['waiting', 'CancellationError']);
  });

  test.each([
    ['at once', tasks.spin],
    ['after an await', tasks.spinLater],
  ])('replaces the worker of a task that gets stuck %s', async (_, task) => {
    const pool = one();
    const stream = start(task, pool);
    await until(() => notes.includes('spinning'));
    stream.stop();
    expect(await pool.invoke(tasks.echo, 1)).toBe(1);
    expect(pool.seen).toMatchObject({ started: 2, ended: 1 });
  });

  test.each([
    ['blocks', tasks.blockAt],
    ['awaits', tasks.awaitAt],
  ])("a task that won't end spares a value that %s on its worker", async (_, task) => {
    const [pool, gate] = [one(), newGate()];
    const stream = start(tasks.never, pool);
    const neighbour = pool.invoke(task, 1, 1, gate.name);
    await until(() => notes.length === 2);
    stream.stop();
    // A second worker shows that the first has been given up.
    while (pool.seen.started === 1) await pool.invoke(tasks.echo, 0);
    await gate.open();
    expect(await neighbour).toBe(1);
    await until(() => pool.seen.ended === 1);
  });
});
