import { forkJoinMap, pullFrom } from 'forkjoin-rx/rxjs';
import { from, lastValueFrom, map, Subject, toArray } from 'rxjs';
import { newGates, open, pass, passAsync } from '../../support/gates';
import { newPool, until } from '../../support/pools';
import { echo, holdValue } from '../fixtures/tasks';
import { collect, occupy, range } from '../support';
import { waitForGate } from './fixtures/tasks';

const MEGABYTE = 1 << 20;

const arenaOf = (pool) => pool.started.dispatcher.payloads.arena;
const parcelsOf = (pool) => jest.spyOn(pool.started.dispatcher, 'sendParcel');

test('text and bytes of every size around a threshold go there and back', async () => {
  const pool = newPool();
  const edges = [0, 12, 28, 128, 256, 1000, 2048, 4096, 8192, 32_768, MEGABYTE];
  const sizes = edges.flatMap((edge) => [edge - 1, edge, edge + 1]).filter((size) => size >= 0);
  const values = sizes.flatMap((size) => {
    const texts = ['aé', 'ж\ud800'].map((unit) => ''.padEnd(size, unit));
    return [
      ...texts,
      texts,
      { [texts[0].slice(0, 300)]: texts[1] },
      Buffer.alloc(size + 1, 'pattern').subarray(1),
    ];
  });
  const results = await collect(pool.map(values, echo));
  const show = (value) => (Buffer.isBuffer(value) ? value.toString('hex') : JSON.stringify(value));
  expect(results.findIndex((result, index) => show(result) !== show(values[index]))).toBe(-1);
});

test.each([8, 16])('so do values of about %i MB', async (megabytes) => {
  const pool = newPool();
  for (const size of [megabytes * MEGABYTE - 64, megabytes * MEGABYTE + 64]) {
    const [text, bytes] = [''.padEnd(size, 'text'), Buffer.alloc(size, 'bytes')];
    expect([(await pool.invoke(echo, text)) === text, bytes.equals(await pool.invoke(echo, bytes))]).toEqual([
      true,
      true,
    ]);
  }
});

test('a stream of large values keeps to a few megabytes of shared memory, and uses no port', async () => {
  const pool = newPool();
  await pool.invoke(echo, 0);
  const parcels = parcelsOf(pool);
  const buffers = pullFrom(range(1000)).pipe(map(() => new Uint8Array(100_000)));
  const lengths = await lastValueFrom(
    buffers.pipe(
      forkJoinMap((bytes) => bytes.length, { pool }),
      toArray(),
    ),
  );
  expect(lengths).toEqual(range(1000).map(() => 100_000));
  expect(arenaOf(pool).residentBytes).toBeLessThan(4 * MEGABYTE);
  expect(parcels).not.toHaveBeenCalled();
});

test('a source is pulled a few megabytes ahead of busy workers', async () => {
  const pool = newPool();
  const gates = newGates();
  let pulled = 0;
  const texts = pullFrom(range(100)).pipe(map(() => 'x'.repeat(200_000 + pulled++)));
  const results = lastValueFrom(texts.pipe(forkJoinMap(holdValue, { pool, args: [gates] }), toArray()));
  await passAsync(gates, 0, 2);
  expect(pulled).toBeLessThan(20);
  open(gates, 1);
  expect(await results).toHaveLength(100);
});

test('a slow first value lets the others run further ahead than that', async () => {
  const pool = newPool();
  const gates = newGates();
  const waitIfFirst = ([index], words) => (
    index === 0 ? Atomics.wait(words, 1, 0) : (Atomics.add(words, 0, 1), Atomics.notify(words, 0)),
    index
  );
  const results = collect(
    pool.map(
      range(100).map((index) => [index, 'x'.repeat(200_000)]),
      waitIfFirst,
      { args: [gates] },
    ),
  );
  await passAsync(gates, 0, 99);
  open(gates, 1);
  expect(await results).toEqual(range(100));
});

test('a pushed buffer is copied on arrival even beyond that', async () => {
  const pool = newPool();
  const reused = new Uint8Array(200_000);
  const source = from(range(150)).pipe(map((index) => reused.fill(index)));
  expect(
    await lastValueFrom(
      source.pipe(
        forkJoinMap((value) => value[0], { pool }),
        toArray(),
      ),
    ),
  ).toEqual(range(150));
});

test.each([
  ['strings', range(100).map(() => 'x'.repeat(200_000))],
  ['numbers', range(4000)],
])('pushed %s that fit in the window neither overflow nor are lost at close', async (_, values) => {
  const pool = newPool();
  const results = lastValueFrom(
    from<unknown[]>(values).pipe(forkJoinMap(echo, { pool, bufferSize: 0 }), toArray()),
  );
  await pool.close();
  expect(await results).toHaveLength(values.length);
});

test('long strings that are pushed are copied only as workers need them', async () => {
  const pool = newPool();
  const { release } = await occupy(pool);
  const texts = range(200).map((index) => String(index).padEnd(100_000));
  const results = lastValueFrom(
    from(texts).pipe(
      forkJoinMap((text) => Number(text), { pool }),
      toArray(),
    ),
  );
  expect(pool.stats().queuedSubmissionCount).toBe(200);
  expect(arenaOf(pool).residentBytes).toBeLessThan(4 * MEGABYTE);
  release();
  expect(await results).toEqual(range(200));
});

test('a long string goes by port when shared memory has no room at all', async () => {
  const pool = newPool();
  await collect(pool.map([0], echo));
  expect(arenaOf(pool).allocate(96 * MEGABYTE, 96 * MEGABYTE)).toBe(0);
  const texts = range(20).map((index) => String(index).padEnd(index * 1000));
  expect(await collect(pool.map(texts, echo))).toEqual(texts);
});

test('a getter that pushes a value while its own is being copied loses neither', async () => {
  const pool = newPool();
  const source = new Subject<object>();
  const results = lastValueFrom(source.pipe(forkJoinMap(echo, { pool }), toArray()));
  source.next({
    get outer() {
      return source.next({ inner: 2 }) ?? 1;
    },
  });
  source.complete();
  expect(await results).toEqual([{ outer: 1 }, { inner: 2 }]);
});

test("a value's bytes are free once it has been read, while its job goes on", async () => {
  const pool = newPool();
  const gates = newGates();
  const jobs = range(20).map((index) => pool.invoke(waitForGate, `${index}`.padEnd(50_000), gates));
  await passAsync(gates, 0, 20);
  await pool.broadcast(echo, 0);
  await until(() => arenaOf(pool).liveBlocks === 0);
  open(gates, 1);
  expect((await Promise.all(jobs)).map(Number)).toEqual(range(20));
});

test('values that find shared memory full wait in the heap, and still arrive in order with no round trip', async () => {
  const pool = newPool();
  const { release } = await occupy(pool);
  const parcels = parcelsOf(pool);
  const bytes = new Uint8Array(MEGABYTE);
  const jobs = range(130).map((index) => pool.invoke((data) => data.at(-1), bytes.fill(index)));
  release();
  expect(await Promise.all(jobs)).toEqual(range(130));
  expect(parcels).not.toHaveBeenCalled();
});

test('results that overflow their ring while the caller is busy arrive in order', async () => {
  const pool = newPool({ parallelism: 1 });
  const gates = newGates();
  const make = (index, words) => (
    Atomics.add(words, 0, 1),
    Atomics.notify(words, 0),
    new Uint8Array(1 << 20).fill(index)
  );
  const jobs = range(50).map((index) => pool.invoke(make, index, gates));
  pass(gates, 0, 50);
  expect((await Promise.all(jobs)).map((bytes) => bytes.at(-1))).toEqual(range(50));
});

test('after a burst beside an open job, small values fit and the records are let go of', async () => {
  const pool = newPool();
  const gates = newGates();
  const openJob = pool.invoke(waitForGate, 'open', gates);
  await pool.invokeAll(
    echo,
    range(100_000).map((index) => [index]),
  );
  const parcels = parcelsOf(pool);
  expect(
    await collect(
      pool.map(
        range(5000).map(() => 'x'.repeat(500)),
        echo,
      ),
    ),
  ).toHaveLength(5000);
  expect(parcels).not.toHaveBeenCalled();
  expect(pool.started.dispatcher.jobs.free.length).toBeLessThan(40_000);
  open(gates, 1);
  expect(await openJob).toBe('open');
});
