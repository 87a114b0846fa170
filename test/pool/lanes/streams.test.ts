import { forkJoinMap } from 'forkjoin-rx/rxjs';
import { from, lastValueFrom, mergeMap, of, Subject, toArray } from 'rxjs';
import { heldBy } from '../../chaos/inspection';
import { newGates, open, passAsync } from '../../support/gates';
import { failureOf, newPool, until } from '../../support/pools';
import { runNode } from '../../support/programs';
import { permitCountOfLane } from '../fixtures/inside';
import { echo, naturals, tally } from '../fixtures/tasks';
import { collect, occupy, range } from '../support';
import { countInArgs, failures, linger, overlap, waitForGate, withArgs } from './fixtures/tasks';

/** More than a pool has lanes. */
const CROWD = 40;

const lanesOf = (pool) => pool.started.dispatcher.lanes;
const mailOf = (pool) => jest.spyOn(pool.started.dispatcher.supervisor, 'mailAll');

/** Streams that take every lane, and wait until they are released. Each has one value running and two waiting. */
async function crowd(pool) {
  const gates = newGates();
  const streams = range(CROWD).map(() =>
    collect(pool.map([1, 2, 3], waitForGate, { args: [gates], concurrency: 1 })),
  );
  await passAsync(gates, 0, CROWD);
  return async () => {
    expect(gates[0]).toBe(CROWD);
    open(gates, 1);
    expect(await Promise.all(streams)).toEqual(range(CROWD).map(() => [1, 2, 3]));
  };
}

test('a stream for each of 5,000 values takes no message, with or without args', async () => {
  const pool = newPool();
  await Promise.all([pool.invoke(echo, 0), pool.invoke(withArgs, 0)]);
  const mail = mailOf(pool);
  const each = (x: number) =>
    of(x).pipe(forkJoinMap(echo, { pool }), forkJoinMap(withArgs, { pool, args: [-x] }));
  const results = await lastValueFrom(from(range(5000)).pipe(mergeMap(each), toArray()));
  expect(results.sort(([a], [b]) => a - b)).toEqual(range(5000).map((x) => [x, -x]));
  expect(mail.mock.calls.filter(([{ type }]) => type !== 'collect')).toEqual([]);
});

test('silent streams hold no lane, and workers look at none', async () => {
  const pool = newPool();
  const subjects = range(1000).map(() => new Subject<number>());
  const seen: unknown[] = [];
  for (const subject of subjects)
    subject.pipe(forkJoinMap(echo, { pool })).subscribe({ next: (x) => seen.push(x), error() {} });
  subjects.forEach((subject, index) => subject.next(index));
  await until(() => seen.length === 1000 && lanesOf(pool).memory.activeLanes === 0);
  await until(() => heldBy(pool).length === 1);
  expect(heldBy(pool)).toEqual([['streams', 1000]]);
});

test('nor at the lanes of paused generators, which go on all the same', async () => {
  const pool = newPool();
  const streams = range(CROWD).map(() => pool.stream(naturals, [], { highWaterMark: 1 }));
  const nextOfEach = () => Promise.all(streams.map(async (stream) => (await stream.next()).value));
  const first = await nextOfEach();
  await until(() => lanesOf(pool).memory.activeLanes === 0);
  expect(await collect(pool.map([1, 2], echo))).toEqual([1, 2]);
  expect(await nextOfEach()).toEqual(first.map((value) => value + 1));
});

describe('while other streams hold every lane', () => {
  test.each([1, 3, 2000, Infinity])(
    'a stream keeps its order and a concurrency of %d',
    async (concurrency) => {
      const pool = newPool();
      const release = await crowd(pool);
      const counts = newGates();
      expect(await collect(pool.map(range(3000), overlap, { args: [counts], concurrency }))).toEqual(
        range(3000),
      );
      expect(counts[2]).toBe(3000);
      expect(counts[1]).toBeLessThanOrEqual(concurrency);
      await release();
    },
  );

  test('a stream reaches its concurrency', async () => {
    const pool = newPool();
    const release = await crowd(pool);
    const gates = newGates();
    const results = collect(pool.map(range(30), waitForGate, { args: [gates], concurrency: 20 }));
    await passAsync(gates, 0, 20);
    await pool.invoke(echo, 0);
    expect(gates[0]).toBe(20);
    open(gates, 1);
    expect(await results).toEqual(range(30));
    await release();
  });

  test('a busy stream takes the lane of an idle one, which loses no value and starts none early', async () => {
    const pool = newPool();
    const release = await crowd(pool);
    const before = lanesOf(pool).tenants.slice();
    let hasEvicted = false;
    for await (const value of pool.map(range(20_000), echo)) {
      hasEvicted ||=
        value % 100 === 0 &&
        lanesOf(pool).tenants.some((tenant, index) => tenant && tenant !== before[index]);
    }
    expect(hasEvicted).toBe(true);
    await release();
    await until(() => heldBy(pool).length === 0);
  });

  test('a wide stream does not put its whole window ahead of a short one', async () => {
    const pool = newPool();
    const release = await crowd(pool);
    const workers = await occupy(pool);
    const wide = lastValueFrom(
      from(range(3000)).pipe(forkJoinMap(echo, { pool, concurrency: Infinity }), toArray()),
    );
    expect(lanesOf(pool).common.size).toBeLessThan(CROWD);
    workers.release();
    expect(await wide).toEqual(range(3000));
    await release();
  });

  test('the values that a stream has not started never run once it is left', async () => {
    const pool = newPool();
    const release = await crowd(pool);
    const gates = newGates();
    const results = pool.map(range(100), waitForGate, { args: [gates], concurrency: 2 });
    void results.next();
    await passAsync(gates, 0, 2);
    expect(pool.stats().queuedSubmissionCount).toBe(2 * CROWD + 98);
    await results.return!();
    open(gates, 1);
    await release();
    await pool.awaitQuiescence();
    expect(gates[0]).toBe(2);
  });
});

test('a worker that looks at a paused lane learns that its permits have changed hands', async () => {
  const pool = newPool({ parallelism: 1 });
  await collect(pool.map([0], echo));
  const [lane] = lanesOf(pool).vacant;
  const source = new Subject<number>();
  const results = lastValueFrom(source.pipe(forkJoinMap(echo, { pool, concurrency: 7 }), toArray()));
  lane.ring.setPaused(true);
  source.next(1);
  // The first call gives every lane a turn before the second.
  await pool.invoke(echo, 0);
  expect(await pool.invoke(permitCountOfLane, lane.index)).toBe(7);
  lane.ring.setPaused(false);
  await pool.invoke(echo, 0);
  source.complete();
  expect(await results).toEqual([1]);
});

test('many busy streams run each value once', async () => {
  const pool = newPool();
  const counts = new Int32Array(new SharedArrayBuffer(4 * 100 * 200));
  const values = (stream: number) => range(200).map((index) => 200 * stream + index);
  const results = range(100).map((stream) =>
    collect(pool.map(values(stream), tally, { args: [counts], highWaterMark: 1 + stream })),
  );
  expect(await Promise.all(results)).toEqual(range(100).map(values));
  expect(new Set(counts)).toEqual(new Set([1]));
});

test.each([
  ['small', ''],
  ['large', ' '.repeat(10_000)],
])('%s args are decoded once in a worker, however long the stream is silent', async (_, padding) => {
  const pool = newPool({ parallelism: 1 });
  const source = new Subject<number>();
  const results = lastValueFrom(
    source.pipe(forkJoinMap(countInArgs, { pool, args: [{ count: 0, padding }] }), toArray()),
  );
  for (const value of range(3)) {
    source.next(value);
    await pool.awaitQuiescence();
    await collect(pool.map([0], countInArgs, { args: [{ count: 100, padding }] }));
  }
  source.complete();
  expect(await results).toEqual([1, 2, 3]);
  await until(() => heldBy(pool).length === 0);
});

test('more cancellations and acknowledgements than a blocked worker can be told of all arrive', async () => {
  const pool = newPool({ parallelism: 1 });
  const count = 17_000;
  const jobs = range(count).map(() => pool.submit(linger));
  const generators = range(count).map(() => pool.stream(naturals, [], { highWaterMark: 2 }));
  await Promise.all(generators.map((generator) => generator.next()));
  const gates = newGates();
  const blocker = pool.invoke(
    (words) => (Atomics.add(words, 0, 1), Atomics.notify(words, 0), Atomics.wait(words, 1, 0)),
    gates,
  );
  await passAsync(gates, 0);
  for (const job of jobs) job.cancel();
  const fourths = generators.map(
    async (generator) => (await generator.next(), await generator.next(), generator.next()),
  );
  await until(() => pool.started.dispatcher.memory.acknowledgements.position > count);
  open(gates, 1);
  await blocker;
  expect(new Set((await Promise.all(fourths)).map(({ value }) => value))).toEqual(new Set([3]));
  await Promise.all(generators.map((generator) => generator.return!()));
  expect(await pool.awaitQuiescence()).toBe(true);
});

test('a module that is stuck in a top-level await holds up no other task', async () => {
  const { stdout, stderr } = await runNode([require.resolve('./fixtures/stuck-program.mjs')]);
  expect(stderr).toBe('');
  expect(JSON.parse(stdout)).toEqual({
    meanwhile: [2, [3, 3], [4], true],
    after: [true, ['late 39'], ['late all', 'late all']],
  });
});

describe.each(Object.keys(failures))('once a value %s', (how) => {
  test.each(['a lane of its own', 'the common lane'])('no later one starts, in %s', async (lane) => {
    const pool = newPool();
    const release = lane === 'the common lane' ? await crowd(pool) : undefined;
    const [gates, results] = [newGates(), []];
    const values = range(lane === 'the common lane' ? 40 : 5000);
    await failureOf(collect(pool.map(values, failures[how], { args: [gates], concurrency: 1 }), results));
    await release?.();
    await pool.awaitQuiescence();
    expect([results, gates[0]]).toEqual([range(10), 11]);
  });

  test('a stream that is settled goes on', async () => {
    const gates = newGates();
    await collect(newPool().map(range(5000), failures[how], { args: [gates], settled: true }));
    expect(gates[0]).toBe(5000);
  });
});

test('no later value starts while a failure waits for its consumer, and the next stream is not stopped', async () => {
  const pool = newPool();
  const gates = newGates();
  const stream = pool.map(range(3000), failures.throws, { args: [gates], concurrency: 1 });
  await stream.next();
  await pool.awaitQuiescence();
  expect(await collect(pool.map(range(3000), echo))).toEqual(range(3000));
  expect([(await failureOf(collect(stream))).message, gates[0]]).toEqual(['Ten.', 11]);
});
