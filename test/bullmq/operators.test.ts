import {
  move,
  RejectedExecutionError,
  SerializationError,
  TaskLoadError,
  TimeoutError,
  WorkerCrashError,
} from 'forkjoin-rx';
import * as ix from 'forkjoin-rx/ix';
import { forkJoinFilter, forkJoinFlatMap, forkJoinMap, forkJoinReduce, pullFrom } from 'forkjoin-rx/rxjs';
import { from as fromIx, toArray } from 'ix/asynciterable';
import { from, of, tap } from 'rxjs';
import { failureOf, newPool } from '../support/pools';
import { ParseError, tasks, unlisted } from './fixtures/tasks';
import { collect, describeWithRedis, eventually, upTo, useCluster } from './support';

describeWithRedis('a BullMQExecutor in place of a pool', () => {
  const cluster = useCluster();
  const served = async (options = {}) => (await cluster.serve(options), cluster.executor());

  test('invokes tasks with any number of arguments, forks and completers included', async () => {
    const pool = await served();
    const calls = [[], [undefined], [1, 'two', [3n]]];
    expect(await Promise.all(calls.map((args) => pool.invoke(tasks.list, ...args)))).toEqual(calls);
    expect(await pool.invoke(tasks.fib, 15)).toBe(610);
    expect(await pool.invoke(tasks.completer, 1)).toBe(2);
  });

  test('maps, filters and reduces in order, with args', async () => {
    const pool = await served();
    const numbers = upTo(3000);
    expect(await collect(from(numbers).pipe(forkJoinMap(tasks.list, { pool, args: ['x', 2n] })))).toEqual(
      numbers.map((n) => [n, 'x', 2n]),
    );
    expect(await collect(from(numbers).pipe(forkJoinFilter(tasks.isEven, { pool })))).toEqual(
      numbers.filter((n) => n % 2 === 0),
    );
    expect(
      await collect(from(numbers).pipe(forkJoinReduce(tasks.concat, 'seed', { pool, args: [','] }))),
    ).toEqual([['seed', ...numbers].join()]);
    expect(await toArray(fromIx([1, 2]).pipe(ix.forkJoinMap(tasks.double, { pool })))).toEqual([2, 4]);
  });

  test('gives the error that a local pool gives, after the results before it', async () => {
    const pool = await served();
    const seen: unknown[] = [];
    const stream = of('a', 'b', 'bad', 'c').pipe(forkJoinMap(tasks.parse, { pool }));
    const error = await failureOf(stream.forEach((value) => seen.push(value)));
    expect(seen).toEqual(['a', 'b']);
    expect(error).toBeInstanceOf(ParseError);
    expect(error).toMatchObject({ message: 'Bad text', line: 7n, cause: new RangeError('why') });
    expect(error.stack).toContain('tasks.js');
    const local = await failureOf(newPool().invoke(tasks.parse, 'bad'));
    expect(Object.getOwnPropertyNames(error).sort()).toEqual(Object.getOwnPropertyNames(local).sort());
    expect(await failureOf(pool.invoke(tasks.raise, null))).toBeNull();
  });

  test('starts no value after one has failed, although they share its job', async () => {
    const pool = await served();
    const options = { pool, args: [cluster.folder, 1000], concurrency: 1 };
    await expect(collect(from(upTo(5000)).pipe(forkJoinMap(tasks.logged, options)))).rejects.toThrow(
      'The bad one',
    );
    await pool.close();
    expect(cluster.arrivals('logged')).toEqual(upTo(1001));
    expect(await cluster.jobCount()).toBeLessThan(1000);
  });

  test('settles each value by itself: a timeout, a dead worker and a refusal cost no neighbour', async () => {
    const pool = await served({ pool: newPool({ killAfter: 10 }) });
    const outcomes = async (task, bad, options = {}) => {
      const source = from([...upTo(200), bad, ...upTo(200)]);
      const all = await collect(source.pipe(forkJoinMap(task, { pool, settled: true, ...options })));
      const [failed] = all.splice(200, 1) as PromiseRejectedResult[];
      expect(all).toEqual([...upTo(200), ...upTo(200)].map((value) => ({ status: 'fulfilled', value })));
      return failed.reason;
    };
    expect(await outcomes(tasks.spinIfNegative, -1, { timeout: 1000 })).toBeInstanceOf(TimeoutError);
    expect(await outcomes(tasks.exitIfNegative, -1)).toBeInstanceOf(WorkerCrashError);
    expect(await outcomes(tasks.echo, () => {})).toBeInstanceOf(SerializationError);
  });

  test('counts a timeout from the start of the task, not from its wait for a server', async () => {
    const pool = cluster.executor();
    const results = collect(of(1).pipe(forkJoinMap(tasks.double, { pool, timeout: 500 })));
    await eventually(async () => (await cluster.jobCount()) === 1);
    await new Promise((resolve) => setTimeout(resolve, 600));
    await cluster.serve();
    expect(await results).toEqual([2]);
  });

  test('takes no more than highWaterMark ahead, and copies each value as it takes it', async () => {
    const pool = await served();
    let taken = 0;
    let emitted = 0;
    let furthest = 0;
    function* reused() {
      const cell = [0];
      for (; taken < 100; yield cell) {
        cell[0] = taken++;
        furthest = Math.max(furthest, taken - emitted);
      }
    }
    const stream = pullFrom(reused()).pipe(
      forkJoinMap(tasks.echo, { pool, highWaterMark: 8 }),
      tap(() => emitted++),
    );
    expect(await collect(stream)).toEqual(upTo(100).map((n) => [n]));
    expect(furthest).toBe(8);
  });

  test('batches cheap values and cheap calls', async () => {
    const pool = await served();
    await collect(from(upTo(20_000)).pipe(forkJoinMap(tasks.double, { pool })));
    expect(await Promise.all(upTo(2000).map((n) => pool.invoke(tasks.echo, n)))).toEqual(upTo(2000));
    expect(await cluster.jobCount()).toBeLessThan(2200);
  });

  test.each(['stream', 'calls'])('lets a slow value in a batch hold back no other: %s', async (kind) => {
    const pool = await served();
    const values = [...upTo(1000), 'slow', ...upTo(1000)];
    const seen: unknown[] = [];
    const note = (value) => void seen.push(value);
    const options = { pool, args: [cluster.folder], ordered: false };
    const done =
      kind === 'stream'
        ? from(values).pipe(forkJoinMap(tasks.gated, options)).forEach(note)
        : Promise.all(values.map((value) => pool.invoke(tasks.gated, value, cluster.folder).then(note)));
    await eventually(() => seen.length === 2000);
    cluster.open('slow');
    await done;
    expect(seen.sort()).toEqual(values.sort());
    expect(cluster.arrivals('slow')).toHaveLength(1);
  });

  test('fills every server without being told how many there are', async () => {
    const servers = await Promise.all([
      cluster.spawn({ concurrency: 20 }),
      cluster.spawn({ concurrency: 30 }),
    ]);
    const options = { pool: cluster.executor(), args: [cluster.folder] };
    const results = collect(from(Array(200).fill('all')).pipe(forkJoinMap(tasks.gated, options)));
    await cluster.reached('all', 50);
    expect(servers.map(({ pid }) => cluster.arrivals('all').filter((it) => it === pid).length)).toEqual([
      20, 30,
    ]);
    cluster.open('all');
    expect(await results).toHaveLength(200);
  });

  test('runs no more than an explicit concurrency, whatever the servers could take', async () => {
    const pool = await served({ concurrency: 10 });
    const options = { pool, args: [cluster.folder], concurrency: 3 };
    const results = collect(
      from([...upTo(500), ...Array(20).fill('few')]).pipe(forkJoinMap(tasks.gated, options)),
    );
    await cluster.reached('few', 3);
    // The queue is first in, first out, so a fourth would have started before this.
    await pool.invoke(tasks.spin, 0, 50);
    expect(cluster.arrivals('few')).toHaveLength(3);
    cluster.open('few');
    expect(await results).toHaveLength(520);
  });

  test('gives a later call its turn during a long stream', async () => {
    const pool = await served({ concurrency: 1 });
    let emitted = 0;
    const stream = from(upTo(4000)).pipe(forkJoinMap(tasks.spin, { pool, args: [20] }));
    const subscription = stream.subscribe(() => emitted++);
    await eventually(() => emitted > 0);
    const before = emitted;
    await pool.invoke(tasks.echo, 1);
    subscription.unsubscribe();
    expect(emitted - before).toBeLessThan(20);
  });

  test('on a signal rejects at once, tells the running task, starts no other and leaves no job', async () => {
    const pool = await served({ concurrency: 1 });
    const controller = new AbortController();
    const options = { pool, args: [cluster.folder], signal: controller.signal };
    const failure = failureOf(
      collect(of('running', 'waiting', 'waiting').pipe(forkJoinMap(tasks.gated, options))),
    );
    await cluster.reached('running');
    controller.abort('enough');
    expect(await failure).toBe('enough');
    await eventually(async () => cluster.wasCancelled('running') && (await cluster.jobKeys()).length === 0);
    expect(cluster.arrivals('waiting')).toEqual([]);
  });

  test('carries large results, and moves a buffer as a pool does', async () => {
    const pool = await served();
    const sizes = [1, 3e6, 700_000, 700_000, 0];
    const buffers = await collect(from(sizes).pipe(forkJoinMap(tasks.allocate, { pool })));
    expect(buffers.map((buffer, at) => Buffer.alloc(sizes[at], 1).equals(buffer))).not.toContain(false);
    const bytes = new Uint8Array(1000);
    expect(await pool.invoke(tasks.echo, move(bytes))).toHaveLength(1000);
    expect(bytes).toHaveLength(0);
  });

  test('fails a result that is shared or too large, and nothing else', async () => {
    const pool = await served();
    await expect(pool.invoke(tasks.share)).rejects.toThrow(/share .*result\.counts is shared memory/);
    await expect(pool.invoke(tasks.allocate, 33 * 2 ** 20)).rejects.toThrow(/allocate .*more than the limit/);
    expect(await pool.invoke(tasks.double, 2)).toBe(4);
  });

  test('forkJoinFlatMap emits the elements of what a task returns', async () => {
    const pool = await served();
    const stream = of([1, 2], [], new Set([3]), 4).pipe(forkJoinFlatMap(tasks.echo, { pool, settled: true }));
    expect(await collect(stream)).toMatchObject([
      { value: 1 },
      { value: 2 },
      { value: 3 },
      { reason: { message: expect.stringMatching(/^echo gave 4, where .* iterable is needed/) } },
    ]);
  });

  test('refuses by name what cannot work remotely, before anything is sent', async () => {
    const pool = cluster.executor();
    const shared = { counts: new Int32Array(new SharedArrayBuffer(4)) };
    const refusals = [
      [pool.invoke(tasks.echo, shared), SerializationError, /echo .*args\[0\]\.counts is shared memory/],
      [pool.invoke(tasks.echo, new Blob(['a'])), SerializationError, /args\[0\] is an instance of Blob/],
      [pool.invoke(tasks.echo, 'x'.repeat(33 * 2 ** 20)), SerializationError, /more than the limit/],
      [pool.invoke((x) => x, 1), TaskLoadError, /inline function/],
      [pool.invoke(unlisted), TaskLoadError, /not among the tasks/],
      [pool.invoke(tasks.count, 1), TypeError, /count as a generator/],
      [collect(of(1).pipe(forkJoinFlatMap(tasks.count, { pool }))), TypeError, /count as a generator/],
      [collect(of(1).pipe(forkJoinMap((x) => x, { pool }))), TaskLoadError, /inline function/],
      [
        collect(of(1).pipe(forkJoinMap(tasks.list, { pool, args: [shared] }))),
        SerializationError,
        /options\.args/,
      ],
    ] as const;
    const errors = await Promise.all(refusals.map(([promise]) => failureOf(promise)));
    refusals.forEach(([, Class, message], at) => {
      expect(errors[at]).toBeInstanceOf(Class);
      expect(errors[at].message).toMatch(message);
    });
    expect(await cluster.jobCount()).toBe(0);
  });

  test('on close finishes what it has taken, refuses the rest, and leaves no job or result', async () => {
    const pool = await served();
    const taken = [pool.invoke(tasks.echo, 'a secret'), failureOf(pool.invoke(tasks.parse, 'bad'))];
    await Promise.all([pool.close(), pool.close()]);
    expect(await Promise.all(taken)).toEqual(['a secret', expect.any(ParseError)]);
    await expect(pool.invoke(tasks.echo, 1)).rejects.toThrow(RejectedExecutionError);
    expect(await cluster.jobKeys()).toEqual([]);
    expect(String(await cluster.client.xrange(`bull:${cluster.queue}:events`, '-', '+'))).not.toContain(
      'secret',
    );
  });
});
