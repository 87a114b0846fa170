import { AsyncLocalStorage } from 'node:async_hooks';
import { getEventListeners } from 'node:events';
import { directExecutor, LinkedTransferQueue } from 'forkjoin-rx';
import { Counter, failAfter, flavours, iterate, letRun, range, tasks, until, usePool } from './support';

const workers = usePool();
const sum = (values: number[]) => values.reduce((a, b) => a + b, 0);

function drainedQueue() {
  const queue = new LinkedTransferQueue();
  iterate(queue);
  return queue;
}

const setUps = flavours.flatMap((flavour) => [
  { ...flavour, pool: workers },
  { ...flavour, name: `${flavour.name}, directly`, pool: directExecutor() },
]);

describe.each(setUps)('$name', ({ pullFrom, run, pool, ...operators }) => {
  const streaming = [
    {
      name: 'forkJoinMap',
      create: (options = {}) => operators.forkJoinMap(tasks.double, { pool, ...options }),
      model: (values: number[]) => values.map((value) => value * 2),
    },
    {
      name: 'forkJoinFilter',
      create: (options = {}) => operators.forkJoinFilter(tasks.isEven, { pool, ...options }),
      model: (values: number[]) => values.filter((value) => value % 2 === 0),
    },
    {
      name: 'forkJoinFlatMap',
      create: (options = {}) => operators.forkJoinFlatMap(tasks.twice, { pool, ...options }),
      model: (values: number[]) => values.flatMap((value) => [value, value]),
    },
  ];
  const reduce = {
    name: 'forkJoinReduce',
    create: (options = {}) => operators.forkJoinReduce(tasks.add, 100, { pool, ...options }),
    model: (values: number[]) => [100 + sum(values)],
  };
  const transfer = {
    name: 'transferTo',
    create: (options = {}) => operators.transferTo(drainedQueue(), options),
    model: (values: number[]) => values,
  };
  const alone = { name: 'pullFrom', create: () => (source) => source, model: (values: number[]) => values };

  describe.each([...streaming, reduce, transfer, alone])('$name', ({ create, model }) => {
    test('completes on an empty source', async () => {
      expect(await run(pullFrom([]).pipe(create())).ended).toEqual({ values: model([]) });
    });

    test('takes a synchronous source that is longer than its window, and does so again', async () => {
      const stream = pullFrom(range(10_000)).pipe(
        create({ ...(model === transfer.model && { close: false }) }),
      );
      expect(await run(stream).ended).toEqual({ values: model(range(10_000)) });
      expect(await run(stream).ended).toEqual({ values: model(range(10_000)) });
    });

    test('takes an asynchronous source', async () => {
      async function* source() {
        yield* range(100);
      }
      expect(await run(pullFrom(source()).pipe(create())).ended).toEqual({ values: model(range(100)) });
    });

    test('stays silent on a silent source, and leaves its next element to others', async () => {
      const source = new LinkedTransferQueue();
      const running = run(pullFrom(source).pipe(create()));
      await letRun(pool);
      expect(source.waitingConsumerCount).toBe(1);
      running.stop();
      expect(source.waitingConsumerCount).toBe(0);
      source.offer('kept');
      expect(await running.ended).toEqual({ values: [] });
      expect(source.toArray()).toEqual(['kept']);
    });

    test("emits what precedes the source's error, then the error", async () => {
      const error = new Error('source');
      const values = model === reduce.model ? [] : model([2, 3, 4]);
      expect(await run(pullFrom(failAfter([2, 3, 4], error)).pipe(create())).ended).toEqual({
        values,
        error,
      });
    });

    test("keeps the subscriber's AsyncLocalStorage context, whoever feeds the source", async () => {
      const storage = new AsyncLocalStorage();
      const source = new LinkedTransferQueue();
      const seen = new Set();
      const operator = create();
      const running = storage.run('subscriber', () =>
        run(pullFrom(source).pipe(operator), () => seen.add(storage.getStore())),
      );
      await storage.run('producer', async () => {
        for (const value of range(10)) await source.transfer(value);
        source.close();
      });
      expect(await running.ended).toEqual({ values: model(range(10)) });
      expect(seen).toEqual(new Set(['subscriber']));
    });
  });

  describe.each([...streaming, transfer, alone])('$name', ({ create, model }) => {
    test('emits nothing after it is left from inside an emission, and returns the source once', async () => {
      const source = new Counter();
      const running = run(pullFrom(source).pipe(create()), (_, self) => {
        if (self.values.length === 3) self.stop();
      });
      await running.ended;
      const { pulled } = source;
      await letRun(pool);
      expect(running.values).toEqual(model(range(10)).slice(0, 3));
      expect(source).toMatchObject({ pulled, returned: 1 });
    });

    test('keeps order when the consumer feeds the source', async () => {
      const source = LinkedTransferQueue.from([0]);
      const fed = [0];
      const running = run(pullFrom(source).pipe(create()), () => {
        if (fed.length > 50) return source.close();
        fed.push(2 * fed.length);
        source.offer(fed.at(-1));
      });
      expect(await running.ended).toEqual({ values: model(fed) });
      expect(fed).toHaveLength(51);
    });
  });

  describe.each([...streaming, reduce])('$name', ({ name, create, model }) => {
    test("ends with the task's error, after the results that precede it", async () => {
      const { values, error } = await run(pullFrom([2, 4, -1, 6, 8]).pipe(create())).ended;
      expect(values).toEqual(model === reduce.model ? [] : model([2, 4]));
      expect(error).toMatchObject({ name: 'RangeError', message: 'negative: -1' });
    });

    test('ends with SerializationError at a value that cannot cross', async () => {
      const { values, error } = await run(pullFrom([2, 4, { query() {} }, 6]).pipe(create())).ended;
      expect(values).toEqual(model === reduce.model ? [] : model([2, 4]));
      expect(error).toMatchObject({ name: 'SerializationError', message: expect.stringContaining('.query') });
    });

    test('fails, without touching the source, if its args cannot cross', async () => {
      const source = new Counter();
      const { error } = await run(pullFrom(source).pipe(create({ args: [() => {}] }))).ended;
      expect(error).toMatchObject({ name: 'SerializationError' });
      expect(source.pulled).toBe(0);
    });

    test.each([
      [{ concurrency: 0 }, /concurrency must be an integer of at least 1/],
      [{ highWaterMark: 1.5 }, /highWaterMark must be an integer/],
      [{ timeout: -1 }, /timeout must be from 0/],
      [{ args: 1 }, /args must be an array/],
      [{ ordered: 'no' }, /ordered must be a boolean/],
      [{ pool: {} }, /pool must be a ForkJoinPool/],
    ])('refuses %j at the call', (options, message) => {
      expect(() => create(options)).toThrow(message);
    });

    test('refuses the wrong kind of task at the call', () => {
      const seed = name === 'forkJoinReduce' ? [0] : [];
      if (name !== 'forkJoinFlatMap')
        expect(() => operators[name](tasks.twice, ...seed)).toThrow(/generator/);
      expect(() => operators[name]('double', ...seed)).toThrow(
        `The task given to ${name} must be a function`,
      );
    });
  });

  describe.each([...streaming, reduce, transfer])('$name', ({ name, create }) => {
    test('ends with the reason of its signal, and lets go of the source', async () => {
      const controller = new AbortController();
      const source = new LinkedTransferQueue();
      const running = run(pullFrom(source).pipe(create({ signal: controller.signal })));
      await until(() => source.hasWaitingConsumer);
      controller.abort(new Error('enough'));
      expect(source.hasWaitingConsumer).toBe(false);
      expect((await running.ended).error).toBe(controller.signal.reason);
    });

    test('pulls nothing if its signal has already aborted', async () => {
      const source = new Counter();
      const signal = AbortSignal.abort(new Error('too late'));
      expect((await run(pullFrom(source).pipe(create({ signal }))).ended).error).toBe(signal.reason);
      expect(source.pulled).toBe(0);
    });

    test('leaves no listener on its signal', async () => {
      const { signal } = new AbortController();
      await run(pullFrom([1, 2]).pipe(create({ signal }))).ended;
      expect(getEventListeners(signal, 'abort')).toEqual([]);
    });

    test.each([
      [{ batchSize: 8 }, `${name} has no option "batchSize"`],
      [{ signal: true }, 'signal must be an AbortSignal'],
      [{ bufferSize: -1 }, 'bufferSize must be an integer'],
      [{ overflow: 'drop' }, 'overflow must be "error", "dropOldest" or "dropNewest"'],
    ])('refuses %j at the call', (options, message) => {
      expect(() => create(options)).toThrow(message);
    });
  });

  test('pullFrom and transferTo refuse what they cannot use', () => {
    expect(() => pullFrom(Promise.resolve(1))).toThrow(
      /must be a queue, Iterable, AsyncIterable or Node stream/,
    );
    expect(() => operators.transferTo([])).toThrow(/must be a LinkedTransferQueue or a SharedTransferQueue/);
  });
});
