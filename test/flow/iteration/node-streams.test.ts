import { createInterface } from 'node:readline';
import { PassThrough, Readable, Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { LinkedTransferQueue } from 'forkjoin-rx';
import { Counter, flavours, letRun, range, tasks, until, usePool } from '../support';

const pool = usePool();

function collector(values: unknown[], isReady = () => true) {
  return new Writable({
    objectMode: true,
    highWaterMark: 1,
    write(value, _, done) {
      values.push(value);
      void until(isReady).then(() => done());
    },
  });
}

describe.each(flavours)('$name', ({ pullFrom, run, forkJoinMap, transferTo }) => {
  test('a stalled Writable holds back a Readable, through the pool and a queue', async () => {
    const source = new Counter(2000);
    const queue = new LinkedTransferQueue();
    const written: unknown[] = [];
    let isReady = false;
    run(
      pullFrom(Readable.from(source)).pipe(
        forkJoinMap(tasks.identity, { pool, highWaterMark: 8 }),
        transferTo(queue),
      ),
    );
    const piped = pipeline(
      Readable.from(queue),
      collector(written, () => isReady),
    );
    await until(() => written.length === 1);
    await letRun(pool);
    // Each Readable buffers 16 objects.
    expect(source.pulled).toBeLessThan(64);
    isReady = true;
    await piped;
    expect(written).toEqual(range(2000));
  });

  test('reads the lines of readline', async () => {
    const lines = createInterface({ input: Readable.from(['one\r\ntw', 'o\nthree']), crlfDelay: Infinity });
    const stream = pullFrom(lines).pipe(forkJoinMap(tasks.identity, { pool }));
    expect(await run(stream).ended).toEqual({ values: ['one', 'two', 'three'] });
  });

  test("passes on a Readable's error", async () => {
    const error = new Error('disk');
    const source = new PassThrough();
    const running = run(pullFrom(source));
    source.destroy(error);
    expect(await running.ended).toEqual({ values: [], error });
  });

  test('destroys an idle Readable when it is left', async () => {
    const source = new PassThrough();
    const running = run(pullFrom(source));
    await letRun();
    running.stop();
    expect(source.destroyed).toBe(true);
  });
});

describe('pool.map in stream.pipeline', () => {
  const transform = (source) => pool.map(source, tasks.double);

  test('transforms', async () => {
    const written: unknown[] = [];
    await pipeline(Readable.from(range(1000)), transform, collector(written));
    expect(written).toEqual(range(1000).map((value) => value * 2));
  });

  test("fails the pipeline with a task's error", async () => {
    const piped = pipeline(Readable.from([1, -1, 2]), transform, collector([]));
    await expect(piped).rejects.toMatchObject({ message: 'negative: -1' });
  });
});
