import { RejectedExecutionError, SerializationError, TaskLoadError, WorkerCrashError } from 'forkjoin-rx';
import * as ix from 'forkjoin-rx/ix';
import {
  allOf,
  counting,
  groupingBy,
  parallel,
  summarizing,
  summing,
  toList,
  top,
  toSet,
} from 'forkjoin-rx/parallel';
import { forkJoinPipe } from 'forkjoin-rx/rxjs';
import { toArray } from 'ix/asynciterable';
import { from, Subject } from 'rxjs';
import { failureOf } from '../support/pools';
import { ParseError, tasks, unlisted } from './fixtures/tasks';
import { collect, describeWithRedis, eventually, upTo, useCluster } from './support';

const QUICK = { stallTimeout: 1000 };
const TEXT = { create: tasks.emptyText, add: tasks.add, merge: tasks.add };

async function* slowly(values: number[]) {
  for (const value of values) yield await new Promise((resolve) => setImmediate(resolve, value));
}

describeWithRedis('pipelines on a cluster', () => {
  const cluster = useCluster();
  const noJobIsLeft = () => eventually(async () => (await cluster.jobKeys()).length === 0);

  describe('with a server', () => {
    let pool;
    const range = (end: number) => parallel.range(0, end).with({ pool });

    beforeEach(async () => {
      await cluster.serve();
      pool = cluster.executor();
    });

    test.each<[string, (values: number[]) => unknown]>([
      ['an array', (values) => values],
      ['a Set', (values) => new Set(values)],
      ['an async generator', slowly],
      ['a typed array', (values) => Float64Array.from(values)],
      ['a part of a Buffer', (values) => Buffer.from([9, ...values, 9]).subarray(1, -1)],
      ['shared memory', (values) => Object.assign(new Int32Array(new SharedArrayBuffer(4 * 250)), values)],
    ])('%s is a source', async (_name, make) => {
      const doubled = parallel(make(upTo(250)) as number[]).map(tasks.double);
      expect(await doubled.with({ pool }).toArray()).toEqual(upTo(250).map((value) => 2 * value));
    });

    test('objects and special values cross in both directions', async () => {
      const values = upTo(300).flatMap((id) => [
        { id, at: new Date(id) },
        new Map([[id, 1n]]),
        undefined,
        -0,
        NaN,
      ]);
      expect(await parallel(values).with({ pool }).map(tasks.echo).toArray()).toEqual(values);
    });

    test('a range may lie at the edge of the safe integers', async () => {
      const end = Number.MAX_SAFE_INTEGER;
      expect(
        await parallel
          .range(end - 2, end)
          .with({ pool })
          .toArray(),
      ).toEqual([end - 2, end - 1]);
    });

    test('steps take args, promises, generators, forks and completers', async () => {
      const values = range(15).map(tasks.fib).filter(tasks.exceeds, 2).map(tasks.later).map(tasks.completer);
      const expected = [3, 5, 8, 13, 21, 34, 55, 89, 144, 233, 377].flatMap((value) => upTo(value + 1));
      expect(await values.flatMap(tasks.count).toArray()).toEqual(expected);
    });

    test('batch gives full batches of neighbours, and the rest', async () => {
      const batches = await range(1005).batch(10).toArray();
      expect(batches.flat()).toEqual(upTo(1005));
      expect(batches.map(({ length }) => length)).toEqual([...Array(100).fill(10), 5]);
    });

    test('steps may follow take', async () => {
      expect(await range(1e15).filter(tasks.isEven).take(4).map(tasks.double).toArray()).toEqual([
        0, 4, 8, 12,
      ]);
    });

    test('unordered, every value comes once', async () => {
      const values = await range(5000).with({ ordered: false }).map(tasks.echo).toArray();
      expect(values.sort((a, b) => a - b)).toEqual(upTo(5000));
    });

    test('a long range takes few jobs, and reports its progress', async () => {
      const reports: unknown[] = [];
      const values = range(1e7).with({ onProgress: (progress) => reports.push(progress) });
      expect(await values.filter(tasks.isEven).count()).toBe(5e6);
      expect(reports.at(-1)).toEqual({ done: 1e7, total: 1e7 });
      expect(await cluster.jobCount()).toBeLessThan(5000);
    });

    test('find, some and every stop early in an enormous range, and leave no job', async () => {
      expect(await range(1e15).find(tasks.exceeds, 20_000)).toBe(20_001);
      expect(await range(1e15).some(tasks.exceeds, 500)).toBe(true);
      expect(await range(1e15).every(tasks.isEven)).toBe(false);
      await noJobIsLeft();
    });

    test('forEach runs on the server, once for each value', async () => {
      await range(300).forEach(tasks.logged, cluster.folder, -1);
      expect(cluster.arrivals('logged').sort((a, b) => a - b)).toEqual(upTo(300));
    });

    test('reduce keeps the order, and uses its seed once', async () => {
      const letters = parallel(upTo(1000).map(String)).with({ pool });
      expect(await letters.reduce(tasks.add, '>')).toBe(`>${upTo(1000).join('')}`);
    });

    test('an empty source gives the seed or an empty result, and without a seed a TypeError', async () => {
      expect(await range(0).reduce(tasks.add, 7)).toBe(7);
      expect(await range(0).collect(TEXT)).toBe('');
      expect(await range(0).collect(summarizing())).toMatchObject({ count: 0, min: Infinity, mean: NaN });
      expect((await failureOf(range(0).reduce(tasks.add))).name).toBe('TypeError');
    });

    test('built-in and custom collectors nest', async () => {
      const collector = allOf({
        count: counting(),
        sum: summing(tasks.double),
        summary: summarizing(),
        list: toList(),
        parities: toSet(tasks.isEven),
        largest: top(2),
        texts: groupingBy(tasks.isEven, TEXT),
        length: { ...TEXT, finish: tasks.lengthOf },
      });
      const textOf = (parity: number) =>
        upTo(1000)
          .filter((value) => value % 2 === parity)
          .join('');
      expect(await range(1000).collect(collector)).toEqual({
        count: 1000,
        sum: 999_000,
        summary: { count: 1000, sum: 499_500, min: 0, max: 999, mean: 499.5 },
        list: upTo(1000),
        parities: new Set([true, false]),
        largest: [999, 998],
        texts: new Map([
          [true, textOf(0)],
          [false, textOf(1)],
        ]),
        length: 2890,
      });
    });

    test('the first error comes after the values before it, with its class', async () => {
      const seen: number[] = [];
      const reading = (async () => {
        for await (const value of range(1e6).map(tasks.failAtMultiples, 700)) seen.push(value);
      })();
      const error = await failureOf(reading);
      expect([error instanceof ParseError, error.message]).toEqual([true, 'No 700']);
      expect(seen).toEqual(upTo(700));
    });

    test.each([
      ['a range', () => parallel.range(0, 1000)],
      ['an array', () => parallel(upTo(1000))],
      ['a typed array', () => parallel(Int32Array.from(upTo(1000)))],
    ])('onFailure gets each failure of %s in order, with its source value', async (_name, source) => {
      const failures: unknown[] = [];
      const onFailure = (error, value) => failures.push([error.message, value]);
      const values = source().with({ pool, onFailure }).map(tasks.double).map(tasks.failAtMultiples, 600);
      expect(await values.count()).toBe(997);
      expect(failures).toEqual([300, 600, 900].map((value) => [`No ${2 * value}`, value]));
    });

    test('take ends an endless flatMap', async () => {
      expect(await range(1000).flatMap(tasks.endless).take(3).toArray()).toEqual(['0.0', '0.1', '0.2']);
      await noJobIsLeft();
    });

    test('an endless flatMap with no take fails, since a server cannot pause it', async () => {
      const error = await failureOf(
        parallel(['x'.repeat(10_000)])
          .with({ pool })
          .flatMap(tasks.endless)
          .toArray(),
      );
      expect(error).toBeInstanceOf(SerializationError);
      expect(error.message).toMatch(/a BullMQ server can't pause it/);
    });

    test('a signal ends the run, and the server leaves the iterator of its flatMap', async () => {
      const controller = new AbortController();
      const ticks = parallel(['a']).flatMap(tasks.ticking, cluster.folder);
      const failure = failureOf(ticks.with({ pool, signal: controller.signal }).count());
      await cluster.reached('a');
      controller.abort();
      expect(await failure).toBe(controller.signal.reason);
      await eventually(() => cluster.wasCancelled('a'));
      await noJobIsLeft();
    });

    test('a value that cannot be stored is a SerializationError', async () => {
      expect(await failureOf(range(3).map(tasks.share).toArray())).toBeInstanceOf(SerializationError);
    });

    test('the death of a worker thread ends the run, even with onFailure', async () => {
      const values = parallel([1, -1, 2]).with({ pool, onFailure() {} });
      expect(await failureOf(values.map(tasks.exitIfNegative).count())).toBeInstanceOf(WorkerCrashError);
    });

    test.each([Float64Array, Int16Array, Uint8Array])(
      'sort orders a %p as its own sort does',
      async (Class) => {
        const array = Class.from([NaN, -0, 0, ...upTo(20_000).map((index) => 1e4 * Math.sin(index))]);
        const expected = array.slice().sort();
        expect(await parallel.sort(array, { pool })).toBe(array);
        expect(array).toEqual(expected);
      },
    );

    test('forkJoinPipe emits values or one result, in RxJS and in Ix', async () => {
      const doubled = (values) => values.map(tasks.double);
      const summed = (values) => values.collect(summing());
      expect(await collect(from(upTo(3)).pipe(forkJoinPipe(doubled, { pool })))).toEqual([0, 2, 4]);
      expect(await collect(from(upTo(5000)).pipe(forkJoinPipe(summed, { pool })))).toEqual([12_497_500]);
      expect(await toArray(ix.pullFrom(upTo(3)).pipe(ix.forkJoinPipe(doubled, { pool })))).toEqual([0, 2, 4]);
    });

    test('a lone value in forkJoinPipe does not wait for a piece to fill', async () => {
      const source = new Subject<number>();
      const first = new Promise((resolve) =>
        source.pipe(forkJoinPipe((values) => values.map(tasks.double), { pool })).subscribe(resolve),
      );
      source.next(21);
      expect(await first).toBe(42);
      source.complete();
    });

    test.each([
      [
        'an inline step',
        () =>
          range(3)
            .map((value) => value)
            .count(),
        /can't run an inline function/,
      ],
      ['an inline key', () => range(3).collect(groupingBy((value) => value)), /can't run an inline function/],
      [
        'an inline merge',
        () => range(3).collect({ ...TEXT, merge: (left) => left }),
        /can't run an inline function/,
      ],
      [
        'an inline step after take',
        () =>
          range(3)
            .filter(tasks.isEven)
            .take(1)
            .map((value) => value)
            .count(),
        /can't run an inline function/,
      ],
      ['a task that is not listed', () => range(3).map(unlisted).count(), /is not among the tasks/],
    ])('%s is refused before any job is added', async (_name, run, message) => {
      const error = await failureOf(run());
      expect(error).toBeInstanceOf(TaskLoadError);
      expect(error.message).toMatch(message);
      expect(await cluster.jobCount()).toBe(0);
    });

    test('close waits for the pieces under way, and ends a long run with RejectedExecutionError', async () => {
      const values = parallel(['a', ...upTo(100_000)]).with({ pool });
      const failure = failureOf(values.map(tasks.gated, cluster.folder).count());
      await cluster.reached('a');
      const closed = pool.close();
      cluster.open('a');
      expect(await failure).toBeInstanceOf(RejectedExecutionError);
      await closed;
      expect(cluster.wasCancelled('a')).toBe(false);
      expect(await cluster.jobKeys()).toEqual([]);
    });

    test('a closed executor refuses a pipeline and a sort', async () => {
      await pool.close();
      expect(await failureOf(range(3).count())).toBeInstanceOf(RejectedExecutionError);
      expect(await failureOf(parallel.sort(new Uint8Array(3), { pool }))).toBeInstanceOf(
        RejectedExecutionError,
      );
    });
  });

  test('a task that the server lacks ends the run with TaskLoadError, even with onFailure', async () => {
    await cluster.serve({ tasks: { echo: tasks.echo } });
    const values = parallel.range(0, 3).with({ pool: cluster.executor(), onFailure() {} });
    const error = await failureOf(values.map(tasks.echo).map(tasks.double).toArray());
    expect(error).toBeInstanceOf(TaskLoadError);
    expect(error.message).toMatch(/has no task named "double"/);
  });

  test('accumulators that have piled up behind a slow piece are merged a few at a time', async () => {
    await cluster.serve({ concurrency: 2 });
    const collector = { create: tasks.newHistogram, add: tasks.addToHistogram, merge: tasks.mergeHistograms };
    const source = new Subject();
    let done = 0;
    const options = { pool: cluster.executor(), onProgress: (progress) => (done = progress.done) };
    const build = (values) => values.map(tasks.gated, cluster.folder).collect(collector);
    const results = collect<Uint32Array>(source.pipe(forkJoinPipe(build, options)));
    source.next('first');
    await cluster.reached('first');
    // A value that comes in a turn of its own is a piece. All their accumulators would be more than a job can hold.
    for await (const value of slowly(upTo(80))) source.next(value);
    await eventually(() => done >= 24);
    cluster.open('first');
    source.complete();
    expect((await results)[0][0]).toBe(81);
  });

  test('a server that is killed in mid-run costs no value, and none is collected twice', async () => {
    const servers = await Promise.all([cluster.spawn(QUICK), cluster.spawn(QUICK)]);
    const values = [...upTo(2000), 'middle', ...upTo(2000)];
    const text = parallel(values)
      .with({ pool: cluster.executor() })
      .map(tasks.gated, cluster.folder)
      .collect(TEXT);
    await cluster.reached('middle');
    await servers.find(({ pid }) => pid === cluster.arrivals('middle')[0])!.kill();
    await cluster.reached('middle', 2);
    cluster.open('middle');
    expect(await text).toBe(values.join(''));
    await noJobIsLeft();
  });
});
