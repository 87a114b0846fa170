import { AsyncLocalStorage } from 'node:async_hooks';
import { directExecutor, setDefaultExecutor } from 'forkjoin-rx';
import { parallel } from 'forkjoin-rx/parallel';
import { newGates, open } from '../support/gates';
import { failureOf, newPool } from '../support/pools';
import * as tasks from './fixtures/tasks';
import { Counter, ENDLESS, iterate, letRun, range, until, useExecutors } from './support';

describe.each(useExecutors())('on %s', (_name, pool) => {
  const upTo = (end: number) => parallel.range(0, end).with({ pool });

  describe('concurrency', () => {
    test('above the parallelism lets that many async steps overlap', async () => {
      const values = upTo(12).map(tasks.overlap, newGates(), 12).with({ concurrency: 12 });
      expect([await values.toArray(), await values.count()]).toEqual([range(12), 12]);
    });

    test.each([1, 3])(
      'of %i is never exceeded, by a function that only returns a promise',
      async (concurrency) => {
        const running = upTo(60).map((_value, counts) => {
          const count = Atomics.add(counts, 0, 1) + 1;
          return new Promise(setImmediate).then(() => (Atomics.sub(counts, 0, 1), count));
        }, newGates());
        expect(await running.with({ concurrency }).reduce((a, b) => Math.max(a, b))).toBeLessThanOrEqual(
          concurrency,
        );
      },
    );
  });

  describe('ordered: false', () => {
    test('lets values pass one that is held up', async () => {
      const gates = newGates();
      const values = upTo(100).map(tasks.awaitAt, gates, 0).with({ ordered: false, concurrency: 2 });
      const { values: seen } = await iterate(values, (value) => value === 99 && open(gates, tasks.RELEASED))
        .ended;
      expect(seen).toEqual([...range(100).slice(1), 0]);
    });

    test('gives each value once, and as many as take asks for', async () => {
      const values = upTo(50_000)
        .filter((value) => value % 2)
        .with({ ordered: false });
      expect(new Set(await values.toArray()).size).toBe(25_000);
      expect(await values.take(7000).count()).toBe(7000);
    });

    test('still ends with an error', async () => {
      const values = upTo(ENDLESS).map(tasks.refuse, 5000).with({ ordered: false });
      await expect(values.toArray()).rejects.toThrow('refused 5000');
    });
  });

  describe('onProgress', () => {
    test.each([
      ['a range', () => parallel.range(5, 5005), 5000, 5000],
      ['an empty range', () => parallel.range(0, 0), 0, 0],
      ['an array', () => parallel(range(5000)), 5000, 5000],
      ['a typed array', () => parallel(new Uint8Array(5000)), 5000, 5000],
      ['an iterator', () => parallel(new Counter(5000)), 5000, undefined],
      ['a range under take', () => parallel.range(0, ENDLESS).take(50), 50, 50],
    ])("ends by counting the source's values, for %s", async (_source, make, done, total) => {
      const onProgress = jest.fn();
      await make()
        .flatMap((value) => [value, value])
        .with({ pool, onProgress })
        .count();
      expect(onProgress).toHaveBeenLastCalledWith({ done, total });
    });

    test('is called while a collector runs, and ends the run if it throws', async () => {
      const reports: number[] = [];
      const onProgress = ({ done }: { done: number }) => {
        if (reports.push(done) === 2) throw new Error('Enough.');
      };
      await expect(upTo(ENDLESS).with({ onProgress }).count()).rejects.toThrow('Enough.');
      expect(reports).toHaveLength(2);
      expect(reports[1]).toBeGreaterThan(reports[0]);
    });
  });

  describe('onFailure', () => {
    test("gets the error and the source's own value, in order", async () => {
      const [rows, onFailure] = [range(3000).map((id) => ({ id })), jest.fn()];
      const ids = parallel(rows)
        .map((row) => row.id)
        .map(tasks.refuse, 2999, 0, 1500);
      expect(await ids.with({ pool, onFailure }).count()).toBe(2997);
      expect(onFailure.mock.calls.map(([error, row]) => [error.message, rows.indexOf(row)])).toEqual(
        [0, 1500, 2999].map((id) => [`refused ${id}`, id]),
      );
    });

    test('gets the source value for a step that follows take', async () => {
      const onFailure = jest.fn();
      const values = upTo(9).map(tasks.double).take(3).map(tasks.refuse, 2);
      expect(await values.with({ onFailure }).toArray()).toEqual([0, 4]);
      expect(onFailure.mock.calls).toEqual([[expect.anything(), 1]]);
    });

    test('is called for every value, when all of many fail', async () => {
      const failed: number[] = [];
      const values = upTo(1200).map(() => JSON.parse('{'));
      expect(await values.with({ onFailure: (_error, value) => failed.push(value) }).count()).toBe(0);
      expect(failed).toEqual(range(1200));
    });

    test('holds up later values until its promise settles, and ends the run if that rejects', async () => {
      let refuse: ((error: Error) => void) | undefined;
      const onFailure = () => new Promise((_resolve, reject) => (refuse = reject));
      const running = iterate(upTo(9).map(tasks.refuse, 2).with({ onFailure }));
      await until(() => refuse !== undefined);
      await letRun(pool);
      const error = new Error('Enough.');
      refuse!(error);
      expect(await running.ended).toEqual({ values: [0, 1], error });
    });
  });

  test("onFailure and onProgress run in the async context of the run's caller", async () => {
    const storage = new AsyncLocalStorage<string>();
    const stores = new Set<unknown>();
    const note = () => void stores.add(storage.getStore());
    const values = upTo(9).map(tasks.refuse, 2).with({ onFailure: note, onProgress: note });
    await storage.run('request', () => values.count());
    expect([...stores]).toEqual(['request']);
  });

  describe('signal', () => {
    const reason = new Error('Stop.');

    test('that has aborted rejects the run before its source is read', async () => {
      const source = new Counter();
      const ended = parallel(source)
        .with({ pool, signal: AbortSignal.abort(reason) })
        .count();
      expect([await failureOf(ended), source.pulled]).toEqual([reason, 0]);
    });

    test('ends an iteration ahead of the values that wait', async () => {
      const controller = new AbortController();
      const running = iterate(upTo(ENDLESS).with({ signal: controller.signal }), () =>
        controller.abort(reason),
      );
      expect(await running.ended).toEqual({ values: [0], error: reason });
    });

    test('ends a run whose onFailure never settles', async () => {
      const controller = new AbortController();
      const onFailure = () => new Promise(() => setImmediate(() => controller.abort(reason)));
      const values = upTo(9).map(tasks.refuse, 2).with({ signal: controller.signal, onFailure });
      expect(await failureOf(values.count())).toBe(reason);
    });
  });
});

test('with counts wherever it stands, and a later one replaces only the options that it sets', async () => {
  const onFailure = jest.fn();
  const threads = parallel
    .range(0, 2)
    .with({ pool: newPool(), onFailure })
    .map(tasks.refuse, 0)
    .map(tasks.thread);
  const here = tasks.thread();
  expect(await threads.with({ pool: directExecutor(), onFailure: undefined }).toArray()).toEqual([here]);
  expect(await threads.toArray()).not.toEqual([here]);
  expect(onFailure).toHaveBeenCalledTimes(2);
});

test('a pipeline with no pool runs on the default executor of the time of its run', async () => {
  const threads = parallel.range(0, 1).map(tasks.thread);
  setDefaultExecutor(directExecutor());
  try {
    expect(await threads.toArray()).toEqual([tasks.thread()]);
  } finally {
    setDefaultExecutor(undefined);
  }
});
