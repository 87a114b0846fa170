import { directExecutor, LinkedTransferQueue } from 'forkjoin-rx';
import { parallel, type Pipeline } from 'forkjoin-rx/parallel';
import { forkJoinPipe } from 'forkjoin-rx/rxjs';
import * as rx from 'rxjs';
import { TestScheduler } from 'rxjs/testing';
import { flavours } from '../flow/support';
import { newGates, passAsync } from '../support/gates';
import * as tasks from './fixtures/tasks';
import {
  Counter,
  ENDLESS,
  failAfter,
  letRun,
  observe,
  range,
  until,
  useExecutors,
  whenSteady,
} from './support';

const doubled = (values: Pipeline<number>) => values.map(tasks.double);
const counted = (values: Pipeline<number>) => values.count();
const error = new Error('failed');

describe.each(useExecutors())('on %s', (_name, pool) => {
  describe.each(flavours)(
    'forkJoinPipe for $name',
    ({ forkJoinPipe, forkJoinMap, pullFrom, run, transferTo }) => {
      const piped = (
        source: Iterable<number> | AsyncIterable<number>,
        build: (values: Pipeline<number>) => unknown,
        options = {},
      ) => pullFrom(source).pipe(forkJoinPipe(build as typeof doubled, { pool, ...options }));

      test.each([0, 500])(
        "emits a pipeline's values, or an end's one result, for %i values",
        async (length) => {
          expect(await run(piped(range(length), doubled)).ended).toEqual({
            values: range(length).map((value) => value * 2),
          });
          expect(await run(piped(range(length), counted)).ended).toEqual({ values: [length] });
        },
      );

      test("emits an end's result that is an array or undefined as one value", async () => {
        expect(await run(piped([1, 2], (values) => values.toArray())).ended).toEqual({ values: [[1, 2]] });
        expect((await run(piped([1], (values) => values.find(() => false))).ended).values).toStrictEqual([
          undefined,
        ]);
      });

      test('calls build once for each subscription, and not before', async () => {
        const build = jest.fn(doubled);
        const stream = piped([1], build);
        expect(build).not.toHaveBeenCalled();
        expect(await Promise.all([run(stream).ended, run(stream).ended])).toEqual([
          { values: [2] },
          { values: [2] },
        ]);
        expect(build).toHaveBeenCalledTimes(2);
      });

      test("passes on its source's error, after the values before it", async () => {
        expect(await run(piped(failAfter([1, 2], error), doubled)).ended).toEqual({ values: [2, 4], error });
        expect(await run(piped(failAfter([1, 2], error), counted)).ended).toEqual({ values: [], error });
      });

      test("ends with a step's error, and leaves its source", async () => {
        const source = new Counter();
        const outcome = await run(piped(source, (values) => values.map(tasks.refuse, 2))).ended;
        expect(outcome).toMatchObject({ values: [0, 1], error: { message: 'refused 2' } });
        expect(source.returned).toBe(1);
      });

      test('ends with what build throws, or a TypeError if it returns no pipeline, and reads nothing', async () => {
        const source = new Counter();
        expect((await run(piped(source, () => JSON.parse('{'))).ended).error!.name).toBe('SyntaxError');
        expect((await run(piped(source, () => undefined)).ended).error!.message).toMatch(
          /forkJoinPipe returns/,
        );
        expect(source.pulled).toBe(0);
      });

      test.each([
        ['take', (values: Pipeline<number>) => values.take(2), [0, 1]],
        ['find', (values: Pipeline<number>) => values.find((value) => value === 900), [900]],
      ])('completes at %s, and leaves an endless source', async (_step, build, values) => {
        const source = new Counter();
        expect(await run(piped(source, build)).ended).toEqual({ values });
        expect(source.returned).toBe(1);
      });

      test('emits nothing more once it is left from inside an emission', async () => {
        const source = new Counter();
        const running = run(piped(source, doubled), (value, { stop }) => value === 4 && stop());
        await running.ended;
        await letRun(pool);
        expect([running.values, source.returned]).toEqual([[0, 2, 4], 1]);
      });

      test.each([doubled, counted])(
        'waits for a silent source, and lets go of it when left, with %p',
        async (build) => {
          const queue = new LinkedTransferQueue<number>();
          const running = run(piped(queue, build));
          await until(() => queue.hasWaitingConsumer);
          running.stop();
          expect(await running.ended).toEqual({ values: [] });
          expect(queue.hasWaitingConsumer).toBe(false);
        },
      );

      test('cancels the work of an end when it is left', async () => {
        const gates = newGates();
        const running = run(
          piped([1], (values) => values.flatMap(tasks.endlessLater, gates).some(() => false)),
        );
        await passAsync(gates, tasks.OPENED);
        running.stop();
        await passAsync(gates, tasks.CLOSED);
        expect(await running.ended).toEqual({ values: [] });
      });

      test('leaves the source of an end that build started before it threw', async () => {
        const source = new LinkedTransferQueue<number>();
        const build = (values: Pipeline<number>) => (values.count().catch(() => {}), JSON.parse('{'));
        expect((await run(piped(source, build)).ended).error!.name).toBe('SyntaxError');
        await letRun(pool);
        expect(source.hasWaitingConsumer).toBe(false);
      });

      test('holds back pullFrom while what follows it is full', async () => {
        const [source, queue] = [new Counter(), new LinkedTransferQueue<number>()];
        const running = run(piped(source, doubled).pipe(transferTo(queue)));
        await until(() => source.pulled > 0);
        expect(await whenSteady(pool, () => source.pulled)).toBeLessThan(100_000);
        expect([await queue.take(), await queue.take()]).toEqual([0, 2]);
        running.stop();
      });

      test("takes with's options", async () => {
        const [onFailure, controller] = [jest.fn(), new AbortController()];
        const stream = piped(new Counter(), (values) => values.map(tasks.refuse, 0), {
          onFailure,
          signal: controller.signal,
        });
        expect(await run(stream, () => controller.abort(error)).ended).toEqual({ values: [1], error });
        expect(onFailure).toHaveBeenCalledTimes(1);
      });

      test('follows pullFrom of a pipeline, and stands between other operators', async () => {
        const double = () => forkJoinMap(tasks.double, { pool });
        const stream = pullFrom(parallel.range(0, ENDLESS).with({ pool })).pipe(
          double(),
          forkJoinPipe((values) => doubled(values).take(3), { pool }),
          double(),
        );
        expect(await run(stream).ended).toEqual({ values: [0, 8, 16] });
      });
    },
  );

  describe("forkJoinPipe for RxJS, over a source that can't be paused,", () => {
    test('buffers one that emits synchronously', async () => {
      const stream = rx.range(0, 1000).pipe(forkJoinPipe((values) => values, { pool }));
      expect(await observe(stream).ended).toEqual({ values: range(1000) });
    });

    test('stops an endless synchronous one at take', async () => {
      const source = new Counter();
      const stream = rx.from(source).pipe(forkJoinPipe((values) => values.take(2), { pool }));
      expect([await observe(stream).ended, source.pulled]).toEqual([{ values: [0, 1] }, 2]);
    });

    test('may be fed from inside its own emission', async () => {
      const source = new rx.Subject<number>();
      const running = observe(source.pipe(forkJoinPipe(doubled, { pool })), (value) =>
        value < 64 ? source.next(value) : source.complete(),
      );
      source.next(1);
      expect(await running.ended).toEqual({ values: [2, 4, 8, 16, 32, 64] });
    });

    const awaited = (values: Pipeline<number>) => values.map(async (value) => value);

    test('ends with BufferOverflowError, by its own name', async () => {
      const source = new Counter();
      const outcome = await observe(rx.from(source).pipe(forkJoinPipe(awaited, { pool, bufferSize: 10 })))
        .ended;
      expect(outcome.error).toMatchObject({
        name: 'BufferOverflowError',
        message: expect.stringContaining('forkJoinPipe'),
      });
      expect(source.returned).toBe(1);
    });

    test('keeps the newest values with dropOldest', async () => {
      const operator = forkJoinPipe(awaited, { pool, bufferSize: 2, overflow: 'dropOldest' });
      const { values } = await observe(rx.range(0, 1000).pipe(operator)).ended;
      expect(values).toEqual([...range(values.length - 2), 998, 999]);
      expect(values.length).toBeLessThan(1000);
    });
  });
});

test.each<[string, (values: Pipeline<number>) => Pipeline<number>, string, string, string]>([
  ['map', doubled, '-a-(bc)-|', '-b-(df)-|', '^-------!'],
  [
    'filter and take',
    (values) =>
      values
        .filter((value) => value > 1)
        .take(1)
        .map(tasks.double),
    '-a-b-c|',
    '---(d|)',
    '^--!',
  ],
  ['flatMap', (values) => values.flatMap((value) => [value, value]), '-a----|', '-(aa)-|', '^-----!'],
  ['an error', (values) => values.map(tasks.refuse, 2), '-a-b-c|', '-a-#', '^--!'],
  ['a source that never ends', doubled, '-a-', '-b-', '^'],
])(
  'forkJoinPipe on the direct executor keeps virtual time, with %s',
  (_name, build, input, output, subscription) => {
    const numbers = { a: 1, b: 2, c: 3, d: 4, f: 6 };
    new TestScheduler((actual, expected) => expect(actual).toEqual(expected)).run((helpers) => {
      const source = helpers.cold(input, numbers);
      const stream = source.pipe(forkJoinPipe(build, { pool: directExecutor() }));
      helpers.expectObservable(stream).toBe(output, numbers, new RangeError('refused 2'));
      helpers.expectSubscriptions(source.subscriptions).toBe(subscription);
    });
  },
);
