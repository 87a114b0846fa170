import { ForkJoinPool, move, SerializationError, SharedTransferQueue, TimeoutError } from 'forkjoin-rx';
import { inspect } from 'node:util';
import { newGates } from '../../support/gates';
import { failureOf } from '../../support/pools';
import { ParseError, samples } from '../fixtures/samples';
import * as tasks from '../fixtures/tasks';
import { collect, range } from '../support';

const pool = new ForkJoinPool({ parallelism: 2 });
afterAll(() => pool.close());

const only = async (values) => (await collect(values))[0];

/** Each sends the named sample across at least once, and gives what arrives. */
const routes = {
  'a direct call': (name) => pool.invoke(tasks.echo, samples[name]()),
  'a broadcast': async (name) => (await pool.broadcast(tasks.echo, samples[name]()))[1],
  'a stream value': (name) => only(pool.map([samples[name]()], tasks.echo)),
  args: (name) => only(pool.map([0], tasks.nthArgument, { args: [samples[name]()] })),
  'a result': (name) => pool.invoke(tasks.make, name),
  'a yield': (name) => only(pool.stream(tasks.yieldMade, [name])),
  "a stolen fork's argument": (name) => pool.invoke(tasks.viaThief, newGates(), 'echo', samples[name]()),
  "a stolen fork's result": (name) => pool.invoke(tasks.viaThief, newGates(), 'make', name),
};

const throwingRoutes = {
  'a direct call': (name) => failureOf(pool.invoke(tasks.raise, name)),
  'a stream': (name) => failureOf(only(pool.map([name], tasks.raise))),
  'a stolen fork': (name) => failureOf(pool.invoke(tasks.viaThief, newGates(), 'raise', name)),
};

describe.each(Object.entries(routes))('by way of %s', (_route, send) => {
  test('values arrive as structuredClone gives them', async () => {
    const names = Object.keys(samples);
    for (const name of names.slice(0, names.indexOf('buffer'))) {
      const expected = inspect(structuredClone(samples[name]()));
      expect([name, inspect(await send(name))]).toEqual([name, expected]);
    }
    const [first, second] = await send('twice');
    expect(first).toBe(second);
    expect(await send('longText')).toBe(samples.longText());
  });

  test('a Buffer stays one, and a partial view brings only its own bytes', async () => {
    const neighbour = Buffer.from('neighbour');
    for (const name of ['buffer', 'slabMove']) {
      const buffer = await send(name);
      expect([Buffer.isBuffer(buffer), buffer.toString(), buffer.buffer.byteLength]).toEqual([
        true,
        'text',
        4,
      ]);
    }
    expect(neighbour.toString()).toBe('neighbour');
    expect([...new Uint8Array((await send('partialView')).buffer)]).toEqual([2, 3]);
  });

  test('moved memory arrives whole', async () => {
    const [bytes] = (await send('wholeMove')).deep;
    expect([bytes.length, bytes[0], bytes[99_999]]).toEqual([100_000, 7, 7]);
  });

  test('an error inside a value is kept whole', async () => {
    const error = await send('error');
    expect(error).toBeInstanceOf(RangeError);
    expect([error.code, error.cause.message]).toEqual(['E1', 'why']);
  });
});

describe.each(Object.entries(throwingRoutes))('thrown from %s', (_route, raise) => {
  test("an error keeps its class, cause, fields and the worker's stack", async () => {
    const error = await raise('error');
    expect(error).toBeInstanceOf(RangeError);
    expect(error.cause).toBeInstanceOf(TypeError);
    expect([error.message, error.code, error.retry]).toEqual(['x', 'E1', 3]);
    expect(error.stack).toMatch(/samples\.js.*\n.*tasks\.js/);
    expect(await raise('registeredError')).toBeInstanceOf(ParseError);
    expect(await raise('ourError')).toBeInstanceOf(TimeoutError);
  });

  test('an error that holds itself and a function arrives without the function', async () => {
    const error = await raise('awkwardError');
    expect(error.self).toBe(error);
    expect([error.message, error.kept, 'callback' in error]).toEqual(['awkward', 1, false]);
  });

  test('what is no error arrives as it is', async () => {
    expect([await raise('null'), await raise('string'), await raise('nothing')]).toEqual([
      null,
      'just text',
      undefined,
    ]);
  });
});

describe("a value that can't cross", () => {
  test.each([
    ['a direct call', /echo.*args\[0\]\.db\.query/],
    ['a broadcast', /echo.*args\[0\]\.db\.query/],
    ['a stream value', /echo.*args\[0\]\.db\.query/],
    ['args', /nthArgument.*options\.args\[0\]\.db\.query/],
    ['a result', /make.*result\.db\.query/],
    ['a yield', /yieldMade.*yield\.db\.query/],
    ["a stolen fork's result", /result\.db\.query/],
  ])('by way of %s names the task and the path, as does one nested too deep', async (route, message) => {
    const error = await failureOf(routes[route]('holdsFunction'));
    expect(error).toBeInstanceOf(SerializationError);
    expect(error.message).toMatch(message);
    const tooDeep = await failureOf(routes[route]('tooDeep'));
    expect(tooDeep).toBeInstanceOf(SerializationError);
    expect(tooDeep.message.length).toBeLessThan(500);
  });

  test.each([
    ['value', () => pool.map([1, 2, samples.holdsFunction(), 4, 5], tasks.echo)],
    ['result', () => pool.map([1, 2, 3, 4, 5], tasks.functionAtThree)],
  ])('as the third %s of five comes after the first two, and the workers live', async (_kind, start) => {
    const before = await pool.broadcast(tasks.whereAmI);
    const emitted = [];
    expect(await failureOf(collect(start(), emitted))).toBeInstanceOf(SerializationError);
    expect(emitted).toEqual([1, 2]);
    expect(await pool.broadcast(tasks.whereAmI)).toEqual(before);
  });

  test('detaches nothing that was to move with it', async () => {
    const bytes = new Uint8Array(100);
    await failureOf(pool.invoke(tasks.echo, [move(bytes), () => {}]));
    expect(bytes.length).toBe(100);
  });
});

test('a view that is out of bounds is refused as an argument, a result or an element', async () => {
  const shrunk = () => {
    const buffer = Reflect.construct(ArrayBuffer, [8, { maxByteLength: 8 }]);
    const view = new Uint8Array(buffer, 0, 8);
    buffer.resize(0);
    return view;
  };
  const refusal = { name: 'SerializationError', message: expect.stringMatching('out of bounds') };
  expect(await failureOf(pool.invoke(tasks.echo, shrunk()))).toMatchObject(refusal);
  expect(await failureOf(pool.invoke(shrunk))).toMatchObject(refusal);
  expect(await failureOf(new SharedTransferQueue().put(shrunk()))).toMatchObject(refusal);
});

describe('the limits', () => {
  test('1,024 levels include the argument list', async () => {
    const nested = (levels: number) => range(levels - 1).reduce<unknown[]>((inner) => [inner], []);
    expect(await pool.invoke((value) => value.length, nested(1023))).toBe(1);
    expect(await failureOf(pool.invoke(tasks.echo, nested(1024)))).toBeInstanceOf(SerializationError);
  });

  test('2 GB hold for text, and not for memory that is moved or shared', async () => {
    const text = new Array(129).fill('x'.repeat(16 << 20));
    expect((await failureOf(pool.invoke(tasks.echo, text))).message).toMatch('past its limit');
    // Never written, so they take only address space.
    const buffers = [move(new ArrayBuffer(1.1e9)), new SharedArrayBuffer(1.1e9)];
    expect(await pool.invoke(([moved, shared]) => moved.byteLength + shared.byteLength, buffers)).toBe(2.2e9);
  });
});

describe('memory', () => {
  test('an argument is copied at the call', async () => {
    const small = [1];
    const large = new Uint8Array(1 << 20);
    const results = Promise.all([pool.invoke(tasks.echo, small), pool.invoke(tasks.echo, large)]);
    small[0] = large[0] = 9;
    expect((await results).map((copy) => copy[0])).toEqual([1, 0]);
  });

  test('move detaches an argument at the call, and a result in the worker', async () => {
    const single = new ForkJoinPool({ parallelism: 1 });
    const bytes = new Uint8Array(64);
    const length = single.invoke((given) => given.deep.length, { deep: move(bytes) });
    expect([bytes.length, await length]).toEqual([0, 64]);
    await single.invoke(tasks.keepAndMake, 'wholeMove');
    expect(await single.invoke(() => globalThis.kept.deep[0].length)).toBe(0);
    await single.close();
  });

  test("move's mark outlasts a direct call and a queue, which both leave the buffer alone", async () => {
    const [bytes, queue] = [move(new Uint8Array(64)), new SharedTransferQueue<Uint8Array>()];
    expect(tasks.echo(bytes)).toBe(bytes);
    queue.offer(bytes);
    expect([bytes.length, queue.poll()?.length]).toEqual([64, 64]);
    await pool.invoke(tasks.echo, bytes);
    expect(bytes.length).toBe(0);
  });

  test('every worker gets what is moved into a broadcast, or into args', async () => {
    const [first, second] = [move(new Uint8Array(64)), move(new Uint8Array(64))];
    expect(await pool.broadcast((bytes) => bytes.length, first)).toEqual([64, 64]);
    const lengths = await collect(pool.map(range(100), (_, bytes) => bytes.length, { args: [second] }));
    expect([new Set(lengths), first.length, second.length]).toEqual([new Set([64]), 0, 0]);
  });

  test('a view on a SharedArrayBuffer shares its memory by every route', async () => {
    const counts = newGates(8).subarray(2);
    await pool.invoke(tasks.tally, 0, counts);
    await pool.broadcast(tasks.tally, 1, counts);
    await collect(pool.map([2, 2, 2], tasks.tally, { args: [counts] }));
    await collect(pool.map([counts], (view) => void (view[3] = 4)));
    await pool.invoke(tasks.viaThief, newGates(), 'tally', 4, counts);
    (await pool.invoke(tasks.echo, counts))[5] = 6;
    expect([...counts]).toEqual([1, 2, 3, 4, 1, 6]);
  });

  test('one call may hold a thousand shared buffers', async () => {
    const views = range(1000).map(() => newGates(1));
    await pool.invoke((all) => all.forEach((view, index) => (view[0] = index)), views);
    expect(views.map((view) => view[0])).toEqual(range(1000));
  });

  test('a 200 MB buffer goes there and back', async () => {
    const buffer = Buffer.alloc(200 << 20);
    buffer[buffer.length - 1] = 5;
    const back = await pool.invoke(tasks.echo, buffer);
    expect([Buffer.isBuffer(back), back.length, back.at(-1)]).toEqual([true, buffer.length, 5]);
  });

  test.each([
    [200, 200_000],
    [12_000, 2000],
  ])('%i queued arguments of %i bytes may outweigh the shared arena', async (count, bytes) => {
    const texts = range(count).map((index) => String(index).padEnd(bytes, '.'));
    const results = await Promise.all(texts.map((text) => pool.invoke(tasks.echo, text)));
    expect(results.filter((text, index) => text !== texts[index])).toEqual([]);
  });
});
