import { TimeoutError, WorkerCrashError } from 'forkjoin-rx';
import { forkJoinFlatMap, forkJoinMap } from 'forkjoin-rx/rxjs';
import { of } from 'rxjs';
import { failureOf, newGate, newPool, notes, tasks, until, watch } from './support';

/* Workers that are stuck in code which the page did not see start. */

const one = (options = {}) => newPool({ parallelism: 1, killAfter: 20, ...options });
const start = (task, pool, value: unknown, options = {}) =>
  watch(of(value).pipe(forkJoinMap(task, { pool, ...options })));
const noted = (note: unknown) => until(() => notes.includes(note));

/**
 * Lasts until an executor that is more patient than any other here has given up on a worker. It takes no gate: a
 * browser has only six connections to a host, and each worker that waits at one holds a connection.
 */
async function outlastPatience() {
  const pool = one({ killAfter: 1500 });
  const stream = start(tasks.spin, pool, true);
  await noted('spinning');
  stream.stop();
  await pool.invoke(tasks.echo, 1);
}

describe('a task that spins after an await', () => {
  test.each(['before', 'after'])('and is cancelled %s that costs a later value nothing', async (when) => {
    const [pool, gate] = [one({ killAfter: 500 }), newGate()];
    const stream = start(tasks.spinAfter, pool, gate.name);
    await noted('waiting');
    if (when === 'before') stream.stop();
    await gate.open();
    await noted('spinning');
    const later = pool.invoke(tasks.blockAt, 'later');
    stream.stop();
    expect(await later).toBe('later');
    await noted('later');
    expect(notes).toEqual(['waiting', 'spinning', 'later']);
    expect(pool.seen).toMatchObject({ started: 2, ended: 1 });
  });

  test.each(['before', 'after'])('and is cancelled %s that fails a value that awaits there', async (when) => {
    const [pool, gate] = [one(), newGate()];
    const stream = start(tasks.spinAfter, pool, gate.name);
    const neighbour = failureOf(pool.invoke(tasks.never));
    await until(() => notes.length === 2);
    if (when === 'before') stream.stop();
    await gate.open();
    await noted('spinning');
    stream.stop();
    expect(await neighbour).toBeInstanceOf(WorkerCrashError);
    expect((await neighbour).cause.message).toMatch('spinAfter ran on after it was cancelled');
    expect(await pool.invoke(tasks.echo, 1)).toBe(1);
  });

  test('is not taken for the value that started last', async () => {
    const pool = one();
    const stream = start(tasks.spinWhenWoken, pool, 0);
    const neighbour = failureOf(pool.invoke(tasks.wakeSpinner));
    await noted('spinning');
    stream.stop();
    expect(await neighbour).toBeInstanceOf(WorkerCrashError);
  });
});

describe('a callback that spins', () => {
  test('after its task was cancelled costs a later value nothing', async () => {
    const [pool, gate] = [one({ killAfter: 500 }), newGate()];
    const stream = start(tasks.leaveCallback, pool, gate.name, { args: [true] });
    await noted('waiting');
    stream.stop();
    await noted('CancellationError');
    await gate.open();
    await noted('spinning');
    expect(await pool.invoke(tasks.echo, 1)).toBe(1);
    expect(pool.seen).toMatchObject({ started: 2, ended: 1 });
  });

  test('before the cancellation is answered costs a later value nothing', async () => {
    const [pool, gate] = [one({ killAfter: 500 }), newGate()];
    const stream = start(tasks.leaveSpinning, pool, gate.name);
    await noted('blocking');
    stream.stop();
    await gate.open();
    expect(await pool.invoke(tasks.echo, 1)).toBe(1);
    expect(pool.seen).toMatchObject({ started: 2, ended: 1 });
  });

  test.each([Infinity, 20])('after its task has ended fails the next value, timeout %s', async (timeout) => {
    const [pool, gate] = [one(), newGate()];
    await pool.invoke(tasks.leaveCallback, gate.name);
    await gate.open();
    await noted('spinning');
    const error = await start(tasks.echo, pool, 1, { timeout }).ended;
    expect(error).toBeInstanceOf(WorkerCrashError);
    expect(error.cause.message).toMatch('callback that a task left');
    expect(await pool.invoke(tasks.echo, 1)).toBe(1);
    expect(pool.seen).toMatchObject({ started: 2, ended: 1 });
  });
});

test('values that are known to compute keep their workers, however long they take', async () => {
  const gate = newGate();
  const pools = [one(), one(), one(), one(), one()];
  const [alone, cancelled, timedOut, generating, awaiting] = pools;
  await Promise.all(pools.map((pool) => pool.invoke(tasks.echo, 0)));
  const leftOver = [start(tasks.never, cancelled, 0), start(tasks.never, generating, 0)];
  const overdue = start(tasks.never, timedOut, 0, { timeout: 200 });
  const calls = [alone, cancelled, timedOut].map((pool) => pool.invoke(tasks.blockAt, 1, 1, gate.name));
  const yields = watch(of(gate.name).pipe(forkJoinFlatMap(tasks.blockInLaterTurn, { pool: generating })));
  // With nothing cancelled there, what follows an await may take its time too.
  calls.push(awaiting.invoke(tasks.blockLater, gate.name));
  await until(() => notes.filter((note) => note === 1).length === 5);
  calls.push(awaiting.invoke(tasks.echo, 1));
  for (const stream of leftOver) stream.stop();
  expect(await overdue.ended).toBeInstanceOf(TimeoutError);
  await outlastPatience();
  await gate.open();
  expect(await Promise.all(calls)).toEqual([1, 1, 1, 1, 1]);
  expect([await yields.ended, yields.values]).toEqual([undefined, ['before', 'in the same turn', 1]]);
});

test('a value that computes briefly after an await survives the timeout of another, whatever killAfter is', async () => {
  const [pool, gate] = [one({ killAfter: 0 }), newGate()];
  const overdue = start(tasks.never, pool, 0, { timeout: 200 });
  const neighbour = failureOf(pool.invoke(tasks.blockLater, gate.name));
  expect(await overdue.ended).toBeInstanceOf(TimeoutError);
  const { seen } = pool;
  const { messages } = seen;
  await until(() => seen.messages > messages || seen.ended > 0);
  await gate.open();
  expect(await neighbour).toEqual({ value: 1 });
});

test("a worker's script may compute for long after serveTasks", async () => {
  expect(await one({ scripts: ['/worker.js?fault=lingers'] }).invoke(tasks.echo, 1)).toBe(1);
});
