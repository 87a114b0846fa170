import { LinkedTransferQueue, move, SharedTransferQueue } from 'forkjoin-rx';
import * as ix from 'forkjoin-rx/ix';
import * as operators from 'forkjoin-rx/rxjs';
import * as rx from 'rxjs';
import { flavours, iterate, observe, range, tasks, usePool } from '../support';

const pool = usePool();
const LENGTH = 300;
const counts = range(LENGTH);

/** Each gives cells whose first holds the count, and overwrites them afterwards. */
const REUSING = {
  *'one array'() {
    const cells = [0];
    for (cells[0] of counts) yield cells;
  },
  *'a ring of buffers'() {
    const ring = range(5).map(() => new Float64Array(1));
    for (const count of counts) yield ring[count % 5].fill(count);
  },
  *'fresh views of one buffer'() {
    const cells = new Float64Array(4);
    for (cells[0] of counts) yield cells.subarray(0, 1);
  },
};

const firstCells = (values: unknown[]) => values.map((cells) => (cells as number[])[0]);

describe.each(Object.entries(REUSING))('a source that reuses %s', (_, source) => {
  const pushing = { name: 'RxJS, pushed', ...operators, pullFrom: rx.from, run: observe };

  describe.each([...flavours, pushing])('$name', ({ pullFrom, run, ...op }) => {
    const valuesOf = async (operator) => (await run(pullFrom(source()).pipe(operator)).ended).values;

    test.each([1, 64])('is mapped and reduced, with a window of %i', async (highWaterMark) => {
      const options = { pool, highWaterMark };
      expect(await valuesOf(op.forkJoinMap(tasks.firstCell, options))).toEqual(counts);
      expect(await valuesOf(op.forkJoinFlatMap(tasks.yieldFirstCell, options))).toEqual(counts);
      const sum = await valuesOf(op.forkJoinReduce(tasks.addCells, [0], options));
      expect(firstCells(sum)).toEqual([(LENGTH * (LENGTH - 1)) / 2]);
    });

    test('is filtered', async () => {
      const operator = op.forkJoinFilter((cells) => cells[0] % 2 === 0, { pool, highWaterMark: 64 });
      const even: number[] = [];
      await run(pullFrom(source()).pipe(operator), (cells) => even.push(cells[0])).ended;
      expect(even).toEqual(counts.filter((count) => count % 2 === 0));
    });

    test('is right in a shared queue', async () => {
      const queue = new SharedTransferQueue();
      const consumer = iterate(queue);
      await valuesOf(op.transferTo(queue));
      expect(firstCells((await consumer.ended).values)).toEqual(counts);
    });
  });

  test("is right in Ix's filter, whose consumer gets each value by a promise", async () => {
    const seen: number[] = [];
    const keepAll = ix.forkJoinFilter(() => true, { pool, highWaterMark: 1 });
    for await (const cells of ix.pullFrom<ArrayLike<number>>(source()).pipe(keepAll)) seen.push(cells[0]);
    expect(seen).toEqual(counts);
  });

  test('is right with pool.map', async () => {
    expect(await iterate(pool.map(source(), tasks.firstCell)).ended).toEqual({ values: counts });
  });
});

describe('values that wait', () => {
  const { forkJoinFilter, forkJoinMap, transferTo } = operators;
  const narrow = { pool, highWaterMark: 2 };
  const counting = (length: number) =>
    rx.range(0, length).pipe(rx.scan((state) => (state.n++, state), { n: 0 }));
  const valuesOf = async (stream) => (await observe(stream).ended).values;

  test("are each state of scan's accumulator, past the default window", async () => {
    const values = await valuesOf(counting(10_000).pipe(forkJoinMap((state) => state.n, { pool })));
    expect(values).toEqual(range(10_001).slice(1));
  });

  test.each([
    ['a filter with a window of one', () => forkJoinFilter(() => true, { pool, highWaterMark: 1 })],
    ['transferTo', (queue = new SharedTransferQueue()) => (iterate(queue), transferTo(queue))],
  ])('are emitted as they were by %s', async (_, create) => {
    expect(
      await valuesOf(
        counting(LENGTH).pipe(
          create(),
          rx.map(({ n }) => n - 1),
        ),
      ),
    ).toEqual(counts);
  });

  test('are right if fresh objects wrap the reused one', async () => {
    const wrapped = counting(LENGTH).pipe(rx.map((state) => ({ state })));
    expect(await valuesOf(wrapped.pipe(forkJoinMap(({ state }) => state.n - 1, narrow)))).toEqual(counts);
  });

  test('are right from the second value of a reuse that begins late', async () => {
    const source = rx.concat(rx.from(range(100).map((n) => ({ n }))), counting(50));
    const values = await valuesOf(source.pipe(forkJoinMap((state) => state.n, narrow)));
    expect(values.slice(101)).toEqual(range(51).slice(2));
  });

  test('are right under dropOldest', async () => {
    const operator = forkJoinMap((state) => state.n, { ...narrow, bufferSize: 3, overflow: 'dropOldest' });
    expect(await valuesOf(counting(100).pipe(operator))).toEqual([1, 2, 98, 99, 100]);
  });

  test.each([2, 64])('are right in a ring of large buffers, with a window of %i', async (highWaterMark) => {
    const ring = range(8).map(() => new Float64Array(2 ** 15));
    const source = rx.range(0, 100).pipe(rx.map((count) => ring[count % 8].fill(count)));
    const operator = forkJoinMap(tasks.firstCell, { pool, highWaterMark });
    expect(await valuesOf(source.pipe(operator))).toEqual(range(100));
  });

  test('are still moved', async () => {
    const buffers = range(5).map((count) => move(new Float64Array([count])));
    expect(await valuesOf(rx.from(buffers).pipe(forkJoinMap(tasks.firstCell, narrow)))).toEqual(range(5));
    expect(buffers.map((cells) => cells.length)).toEqual([0, 0, 0, 0, 0]);
  });

  test('stay the originals in a filter if they are repeated unchanged, changed but not repeated, or of a class', async () => {
    class Tally {
      n = 0;
    }
    const [constant, once, tally] = [{ n: 0 }, { n: 0 }, new Tally()];
    const keepAll = forkJoinFilter(() => true, narrow);
    const inputs = [[constant, constant, constant], [once], [tally, tally, tally]];
    const runs = inputs.map((values) => valuesOf(rx.from(values).pipe(keepAll)));
    once.n = tally.n = 1;
    const emitted = (await Promise.all(runs)).flat();
    expect(inputs.flat().map((value, index) => value === emitted[index])).toEqual(range(7).fill(true));
  });

  test('stay the originals in a filter whose consumer changes them', async () => {
    const [polled, repeated] = [{ hits: 0 }, { hits: 0 }];
    const count = rx.pipe(
      forkJoinFilter(() => true, { pool }),
      rx.tap((entity: { hits: number }) => entity.hits++),
    );
    const poll = new rx.BehaviorSubject(polled);
    await valuesOf(
      poll.pipe(
        count,
        rx.take(10),
        rx.tap(() => poll.next(polled)),
      ),
    );
    await valuesOf(rx.from(range(10).fill(repeated)).pipe(count));
    expect([polled.hits, repeated.hits]).toEqual([10, 10]);
  });

  test('stay references for a linked queue', async () => {
    const queue = new LinkedTransferQueue();
    observe(counting(5).pipe(transferTo(queue)));
    const { values } = await iterate(queue).ended;
    expect([values.length, new Set(values).size]).toEqual([5, 1]);
  });
});
