import { LinkedTransferQueue, RejectedExecutionError } from 'forkjoin-rx';
import { forkJoinFlatMap, forkJoinMap, forkJoinReduce, pullFrom, transferTo } from 'forkjoin-rx/rxjs';
import { from, mergeMap, of, Subject } from 'rxjs';
import { failureOf, newGate, newPool, notes, range, tasks, until, warmPool, watch } from './support';

const sorted = (values) => [...values].sort((a, b) => a - b);

/** Each round trip lets a worker do whatever it still could. */
async function letRun(pool) {
  for (let round = 0; round < 10; round++) await pool.invoke(tasks.echo, 0);
}

test('workers start as they are needed', async () => {
  const pool = newPool({ parallelism: 4 });
  expect(pool.seen.started).toBe(0);
  await letRun(pool);
  expect(pool.seen.started).toBe(1);
});

test('a lone value is posted before next returns', async () => {
  const pool = await warmPool();
  const source = new Subject();
  const stream = watch(source.pipe(forkJoinMap(tasks.echo, { pool })));
  source.next(1);
  expect(pool.seen.messages).toBe(1);
  await until(() => stream.values.length === 1);
});

test('a flood of tiny values, or of calls, goes in batches', async () => {
  const pool = await warmPool();
  const stream = watch(pullFrom(range(50_000)).pipe(forkJoinMap(tasks.echo, { pool })));
  await stream.ended;
  expect(stream.values).toEqual(range(50_000));
  expect(await Promise.all(range(10_000).map((value) => pool.invoke(tasks.echo, value)))).toEqual(
    range(10_000),
  );
  expect(pool.seen.messages).toBeLessThan(20_000);
});

test('values that are given back run once, and keep their order', async () => {
  const stream = watch(from(range(4000)).pipe(forkJoinMap(tasks.uneven, { pool: await warmPool() })));
  await stream.ended;
  await until(() => notes.length >= 4000);
  expect(stream.values).toEqual(range(4000));
  expect(sorted(notes)).toEqual(range(4000));
});

test('concurrency bounds async tasks, and lets them overlap on one worker', async () => {
  const [pool, gate] = [newPool({ parallelism: 1 }), newGate()];
  const args = ['all', gate.name];
  const stream = watch(from(range(10)).pipe(forkJoinMap(tasks.awaitAt, { pool, args, concurrency: 3 })));
  await until(() => notes.length === 3);
  await letRun(pool);
  expect(notes).toEqual([0, 1, 2]);
  await gate.open();
  await stream.ended;
  expect(stream.values).toEqual(range(10));
});

test('no value starts after one has failed', async () => {
  const pool = await warmPool();
  const values = range(3000).with(1000, -1);
  const stream = watch(from(values).pipe(forkJoinMap(tasks.blockAt, { pool, concurrency: 1 })));
  expect(await stream.ended).toBeInstanceOf(RangeError);
  await until(() => notes.includes(-1));
  await letRun(pool);
  expect([stream.values.length, notes.length]).toEqual([1000, 1001]);
});

test('large results that nobody takes stop the values after them', async () => {
  const [pool, queue] = [await warmPool(), new LinkedTransferQueue()];
  const sizes = Array(200).fill(8 << 20);
  const stream = watch(from(sizes).pipe(forkJoinMap(tasks.allocate, { pool }), transferTo(queue)));
  await until(() => notes.length >= 8);
  for (let round = 0; round < 5; round++) await letRun(pool);
  expect(notes.length).toBeLessThan(40);
  stream.stop();
});

test('a stream for each value, each with its own args', async () => {
  const pool = newPool();
  const add = (value) => of(1).pipe(forkJoinMap(tasks.concat, { pool, args: [value] }));
  const stream = watch(from(range(500)).pipe(mergeMap(add)));
  await stream.ended;
  expect(sorted(stream.values)).toEqual(range(500).map((value) => value + 1));
});

test('a generator pauses with its consumer, and runs its finally when that leaves', async () => {
  const [pool, queue] = [newPool({ parallelism: 1 }), new LinkedTransferQueue()];
  const counting = forkJoinFlatMap(tasks.count, { pool, highWaterMark: 16 });
  const stream = watch(of(Infinity).pipe(counting, transferTo(queue)));
  for (const index of range(100)) expect(await queue.take()).toBe(index);
  await letRun(pool);
  const paused = await pool.invoke(tasks.lastYielded);
  await letRun(pool);
  expect(await pool.invoke(tasks.lastYielded)).toBe(paused);
  expect(paused).toBeLessThan(100 + 2 * 16);
  stream.stop();
  await until(() => notes.includes('finally'));
});

test('a yield arrives while its generator computes the next', async () => {
  const gate = newGate();
  const stream = watch(of(gate.name).pipe(forkJoinFlatMap(tasks.yieldThenBlock, { pool: newPool() })));
  await until(() => stream.values.length === 1);
  await gate.open();
  await stream.ended;
  expect(stream.values).toEqual(['before', 'after']);
});

test('an endless generator shares its worker', async () => {
  const pool = newPool({ parallelism: 1 });
  const stream = watch(of(Infinity).pipe(forkJoinFlatMap(tasks.count, { pool })));
  await until(() => stream.values.length > 0);
  expect(await pool.invoke(tasks.echo, 1)).toBe(1);
  stream.stop();
});

test('batches of generators, of which some pause, keep their order', async () => {
  const pairs = range(3000).map((value) => [value, value % 97 === 0 ? 700 : value % 3]);
  const options = { pool: await warmPool(), highWaterMark: 1024 };
  const stream = watch(from(pairs).pipe(forkJoinFlatMap(tasks.repeat, options)));
  await stream.ended;
  expect(stream.values).toEqual(pairs.flatMap(([value, times]) => Array(times).fill(value)));
});

test('close waits for what was taken, refuses the rest, and ends the workers', async () => {
  const [pool, source] = [await warmPool(), new Subject()];
  const words = range(1000).map(String);
  const joined = watch(from(words).pipe(forkJoinReduce(tasks.concat, '', { pool })));
  const open = watch(source.pipe(forkJoinMap(tasks.echo, { pool })));
  const call = pool.invoke(tasks.echo, 'call');
  source.next('taken');
  const closed = pool.close();
  source.next('refused');
  expect(await failureOf(pool.invoke(tasks.echo, 1))).toBeInstanceOf(RejectedExecutionError);
  await Promise.all([closed, pool.close(), joined.ended]);
  expect(await open.ended).toBeInstanceOf(RejectedExecutionError);
  expect([await call, open.values, joined.values]).toEqual(['call', ['taken'], [words.join('')]]);
  expect(pool.seen).toMatchObject({ started: 2, ended: 2 });
});

test('a generator that nobody pulls does not hold up close', async () => {
  const [pool, queue] = [newPool({ killAfter: 20 }), new LinkedTransferQueue()];
  const stream = watch(of(Infinity).pipe(forkJoinFlatMap(tasks.count, { pool }), transferTo(queue)));
  await queue.take();
  await pool.close();
  const taken = watch(pullFrom(queue));
  expect(await stream.ended).toBeInstanceOf(RejectedExecutionError);
  expect(taken.values).toEqual(range(taken.values.length).map((index) => index + 1));
});

test('close spares a generator while its consumer may be waiting for other work', async () => {
  const [pool, other, gate] = [newPool({ killAfter: 200 }), newPool({ killAfter: 400 }), newGate()];
  const [queue, unread] = [new LinkedTransferQueue(), new LinkedTransferQueue()];
  const counting = (pool) => of(100).pipe(forkJoinFlatMap(tasks.count, { pool, highWaterMark: 16 }));
  const stream = watch(counting(pool).pipe(transferTo(queue)));
  watch(counting(other).pipe(transferTo(unread)));
  await Promise.all([queue.take(), unread.take()]);
  const call = pool.invoke(tasks.awaitAt, 1, 1, gate.name);
  void pool.close();
  // This one gives up on its generator, and takes longer to.
  await other.close();
  const taken = watch(pullFrom(queue));
  await gate.open();
  expect([await call, await stream.ended, await taken.ended]).toEqual([1, undefined, undefined]);
  expect(taken.values).toEqual(range(100).slice(1));
});
