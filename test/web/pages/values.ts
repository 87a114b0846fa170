import { move, SerializationError, TaskLoadError } from 'forkjoin-rx';
import { forkJoinMap } from 'forkjoin-rx/rxjs';
import { from } from 'rxjs';
import { failureOf, newPool, range, tasks, watch } from './support';

test('the page has no shared memory', () => {
  expect([crossOriginIsolated, typeof SharedArrayBuffer]).toEqual([false, 'undefined']);
});

test('every kind of value comes back as it went', async () => {
  const latin1 = String.fromCharCode(...range(256));
  const samples = [
    ...[undefined, null, true, -0, NaN, 2n ** 70n, '', latin1],
    ...['a short one', latin1, latin1.repeat(500), 'é\ud800€', '\udc00€'.repeat(50_000)].map((text) => ({
      text,
    })),
    ...[new Date(5), /a+/giu, new Map([[{ a: 1 }, new Set([2])]]), Object(3), Object('s'), range(1000)],
    ...[new Float64Array([0.5]), new Uint8ClampedArray(100_000).fill(9), { ['__proto__']: 1 }],
  ];
  const stream = watch(from(samples).pipe(forkJoinMap(tasks.echo, { pool: newPool() })));
  expect(await stream.ended).toBe(undefined);
  samples.forEach((sample, index) => expect(stream.values[index]).toEqual(sample));
});

test("cycles, instances and the browser's own objects cross", async () => {
  const value = {
    blob: new Blob(['text']),
    image: new ImageData(2, 3),
    point: new (class {
      x = 1;
    })(),
  };
  const copy = await newPool().invoke(tasks.echo, Object.assign(value, { self: value }));
  expect([await copy.blob.text(), copy.image.height, copy.point]).toEqual(['text', 3, { x: 1 }]);
  expect(copy.self).toBe(copy);
});

test('a value is copied when it is taken, and args when the stream starts', async () => {
  const [value, args] = [{ n: 0 }, [{ n: 0 }]];
  function* reusing() {
    for (; value.n < 1000; args[0].n = ++value.n) yield value;
  }
  const stream = watch(from(reusing()).pipe(forkJoinMap(tasks.list, { pool: newPool(), args })));
  await stream.ended;
  expect(stream.values).toEqual(range(1000).map((n) => [{ n }, { n: 0 }]));
});

test('move hands a buffer over, both ways', async () => {
  const pool = newPool({ parallelism: 1 });
  const pixels = new Uint8Array([1, 2]);
  const inverted = pool.invoke(tasks.invert, move(pixels));
  expect(pixels.length).toBe(0);
  expect([...(await inverted)]).toEqual([254, 253]);
  expect(await pool.invoke(tasks.keepAndMove)).toHaveLength(8);
  expect(await pool.invoke(tasks.isMovedBack)).toBe(true);
});

test('a moved buffer that a worker gives back unstarted is whole for the next', async () => {
  const buffers = range(2000).map((index) => move(new Uint8Array([index % 50, 1])));
  const stream = watch(from(buffers).pipe(forkJoinMap(tasks.pauseAtSeven, { pool: newPool() })));
  expect(await stream.ended).toBe(undefined);
  expect(stream.values.map(String)).toEqual(range(2000).map((index) => `${index % 50},1`));
});

test("an error keeps its class, fields, cause and the worker's stack", async () => {
  const error = await failureOf(newPool().invoke(tasks.parse));
  expect(error).toBeInstanceOf(tasks.ParseError);
  expect(error).toMatchObject({ name: 'ParseError', message: 'bad', line: 7, found: new Set([1]) });
  expect(error.cause).toBeInstanceOf(RangeError);
  expect(error.stack).toMatch(/parseInWorker.*worker\.js/);
});

test('whatever else is thrown arrives too', async () => {
  const pool = newPool();
  for (const thrown of [undefined, 'text', { code: 4 }])
    expect(await failureOf(pool.invoke(tasks.raise, thrown))).toEqual(thrown);
  const error = await failureOf(pool.invoke(tasks.raise, new DOMException('gone', 'AbortError')));
  expect([error instanceof DOMException, error.name, error.message]).toEqual([true, 'AbortError', 'gone']);
});

test("a value or a result that can't cross fails alone, with its path", async () => {
  const pool = newPool();
  const calls = [
    pool.invoke(tasks.echo, { node: document.createElement('p') }),
    pool.invoke(tasks.echo, [Promise.resolve()]),
    pool.invoke(tasks.callback),
    pool.invoke(tasks.echo, 1),
  ];
  const [node, promise, result, fine] = await Promise.all(calls.map(failureOf));
  for (const error of [node, promise, result]) expect(error).toBeInstanceOf(SerializationError);
  expect(node.message).toMatch(
    "echo can't cross threads: args[0].node is an instance of HTMLParagraphElement",
  );
  expect(promise.message).toMatch('Await it first');
  expect(result.message).toMatch("callback can't cross threads: result.done is a function");
  expect(fine).toEqual({ value: 1 });
});

test('a fork runs at once on its own worker, and completers work', async () => {
  const pool = newPool();
  expect(await pool.invoke(tasks.forkOrder)).toEqual([true, true, [1, 2]]);
  expect(await pool.invoke(tasks.fib, 20)).toBe(6765);
  expect(await pool.invoke(tasks.total, 0, 1000)).toBe(499_500);
});

test('an endless recursion fails its call, and spares the worker', async () => {
  const pool = newPool({ parallelism: 1 });
  expect((await failureOf(pool.invoke(tasks.recurse, 0))).message).toMatch(/call stack|recursion/);
  expect(await pool.invoke(tasks.fib, 10)).toBe(55);
  expect(pool.seen.started).toBe(1);
});

test('an inline function runs, without the variables around it', async () => {
  const pool = newPool();
  expect(await pool.invoke((a, b) => a * b, 6, 7)).toBe(42);
  const error = await failureOf(pool.invoke(() => pool));
  expect(error).toBeInstanceOf(TaskLoadError);
  expect(error.message).toMatch('is not defined in the worker');
  expect(await failureOf(pool.invoke(Math.abs, 1))).toBeInstanceOf(TaskLoadError);
});

test('under a policy against evaluating text, only an inline function is refused', async () => {
  const pool = newPool({ parallelism: 1, scripts: ["/worker.js?policy=script-src 'self'"] });
  const error = await failureOf(pool.invoke((x) => x, 1));
  expect(error).toBeInstanceOf(TaskLoadError);
  expect(error.message).toMatch('Content Security Policy');
  const records = range(500).map((id) => ({ id }));
  expect(await pool.invoke(tasks.echo, records)).toEqual(records);
});
