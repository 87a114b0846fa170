/* eslint-disable @typescript-eslint/no-explicit-any -- a decoded value has no static type */
import { createSecretKey } from 'node:crypto';
import { MessageChannel } from 'node:worker_threads';
import { registerCrossing } from '../../../src/codec/format/crossing';
import { decode } from '../../../src/codec/reading/decoder';
import { Encoder } from '../../../src/codec/writing/encoder';
import { copyOf, unpack } from '../../../src/codec/packet';
import { SerializationError } from '../../../src/errors';
import { Region } from '../../../src/memory/region';
import { cross, encoded, failureOf, receive, runFixture } from '../support';

describe("a value that can't cross", () => {
  const query = () => 0;
  class Connection {
    query = query;
  }

  test.each<[string, unknown]>([
    ['args[0].db.query is a function', { db: { query } }],
    ['args[0].query is a function', new Connection()],
    ['args[0]["a b"][1] is a symbol', { 'a b': [0, Symbol()] }],
    ['args[0][5] is a function', Object.assign([], { 5: query })],
    ['args[0].get("db") is a function', new Map([['db', query]])],
    ['args[0].keys()[0] is a function', new Map([[query, 1]])],
    ['args[0].values()[1] is a function', new Set([1, query])],
    [
      'args[0][99].hot is a function',
      Array.from({ length: 100 }, (_, id) => ({ id, hot: id < 99 || query })),
    ],
    ['args[0].later is an instance of Promise', { later: Promise.resolve() }],
    ['args[0] is an instance of WeakMap', new WeakMap()],
    ['args[0] is an instance of Generator', (function* () {})()],
    ['args[0] is an instance of Cache', Object.assign(new (class Cache extends WeakMap {})(), { hits: 0 })],
    ['args[0] is an instance of MessagePort', new MessageChannel().port1],
    ['args[0] is a Proxy', new Proxy([], {})],
  ])('%s', (text, value) => {
    const error = failureOf(() => copyOf([value], 'save', 'args'));
    expect(error).toBeInstanceOf(SerializationError);
    expect(error.message).toContain('save');
    expect(error.message).toContain(text);
  });

  test.each([new Error('offline'), null])('what a getter throws is the cause: %p', (cause) => {
    const get = () => {
      throw cause;
    };
    const error = failureOf(() => cross({ rows: Object.defineProperty([1], 0, { get }) }));
    expect(error.message).toContain('result.rows[0] could not be read');
    expect(error.cause).toBe(cause);
  });

  test('an array nested 100,000 deep', () => {
    let value: unknown[] = [];
    for (let depth = 0; depth < 100_000; depth++) value = [value];
    const error = failureOf(() => cross(value));
    expect(error.message).toContain('nested more than 1024 levels deep');
    expect(error.message.length).toBeLessThan(300);
  });

  test('running out of stack leaves the encoder usable', () => {
    const recurse = (): number => recurse() + 1;
    const encoder = new Encoder('call');
    const point = { x: 1 };
    const value = Object.defineProperty({ point }, 'endless', { get: recurse, enumerable: true });
    expect(() => encoder.encode(value, 'save', 'result')).toThrow(SerializationError);
    expect(encoder.busy).toBe(false);
    encoder.encode([0, point], 'save', 'result');
    expect(receive(encoder)).toEqual([0, point]);
  });
});

describe('a limit', () => {
  test.each<[string, unknown]>([
    ['bytes', new Uint8Array(5000)],
    ['text', 'x'.repeat(5000)],
    ['numbers', new Array(500).fill(0.5)],
    ['records', Array.from({ length: 500 }, (_, id) => ({ id }))],
    ["an error's field", Object.assign(new Error(), { stack: '', data: new Uint8Array(5000) })],
  ])('is exact for %s', (_, value) => {
    for (const mode of ['compact', 'fork'] as const) {
      // Outside a compact message, records get smaller once their keys have been met a few times.
      encoded(value, mode);
      const { byteLength } = encoded(value, mode);
      expect(encoded(value, mode, byteLength).byteLength).toBe(byteLength);
      expect(() => encoded(value, mode, byteLength - 1)).toThrow(SerializationError);
    }
  });

  test('stops before the elements of a long array are read, and holds for one message', () => {
    const get = jest.fn();
    const array = Object.defineProperty(new Array(1000).fill(0), 0, { get });
    const encoder = new Encoder('fork');
    expect(() => encoder.encode(array, 'save', 'result', 64)).toThrow('limit of 64 bytes');
    expect(get).not.toHaveBeenCalled();
    encoder.encode(array, 'save', 'result');
    expect(receive(encoder)).toHaveLength(1000);
  });
});

describe('instances', () => {
  class Point {
    x = 1;
  }
  class Secret {
    #value = 1;
    get value() {
      return this.#value;
    }
  }

  test.each<[string, unknown, unknown]>([
    ['a class', new Point(), { x: 1 }],
    ['a class without fields', new (class {})(), {}],
    ['a class with private state', new Secret(), {}],
    ['the class of an AbortSignal', AbortSignal.abort(), {}],
    ['a subclass of Map', new (class extends Map {})(), new Map()],
    ['a subclass of Array', new (class extends Array {})(), []],
    ['a subclass of Int8Array', new (class extends Int8Array {})(1), new Int8Array(1)],
  ])('%s is lost, and reported', (_, value, expected) => {
    const encoder = encoded([value]);
    expect(receive(encoder)).toStrictEqual([expected]);
    expect(encoder.sawInstance).toBe(true);
    encoder.encode([Buffer.alloc(1), new Date(), Object.create(null)], 'save', 'result');
    expect(encoder.sawInstance).toBe(false);
  });

  test.each(['call', 'fork'] as const)('host objects are carried in %s mode', async (mode) => {
    const blob = Object.assign(new Blob(['text']), { label: 'extra' });
    const encoder = encoded([blob, blob, createSecretKey(Buffer.from('key'))], mode);
    const [first, second, key] = unpack(structuredClone(encoder.toPacket())) as any;
    expect([await first.text(), key.export().toString()]).toEqual(['text', 'key']);
    expect(second).toBe(first);
    expect([encoder.carried.length, encoder.sawInstance]).toEqual([2, false]);
  });

  test('a registered crossing keeps its class and identity', () => {
    class Counter {
      constructor(readonly memory: SharedArrayBuffer) {}
    }
    registerCrossing(
      'Counter',
      Counter,
      ({ memory }) => ({ memory }),
      ({ memory }) => new Counter(memory),
    );
    const counter = new Counter(new SharedArrayBuffer(8));
    const encoder = encoded([counter, counter]);
    const [first, second] = receive(encoder);
    expect(first).toBeInstanceOf(Counter);
    expect(first.memory).toBe(counter.memory);
    expect(second).toBe(first);
    expect(encoder.sawInstance).toBe(false);
  });
});

describe('messages', () => {
  test('a getter may re-enter the codec', () => {
    const inner = {
      get point() {
        return copyOf({ x: 2 }, 'inner', 'result');
      },
    };
    expect(copyOf([{ x: 1 }, inner, { x: 3 }], 'outer', 'args')).toEqual([
      { x: 1 },
      { point: { x: 2 } },
      { x: 3 },
    ]);
  });

  test('a field that a getter deletes arrives as undefined', () => {
    const value: any = {
      get first() {
        return delete value.second;
      },
      second: 2,
    };
    expect(cross(value)).toStrictEqual({ first: true, second: undefined });
  });

  test('busy is set during encode only', () => {
    const encoder = new Encoder('call');
    encoder.encode(
      {
        get busy() {
          return encoder.busy;
        },
      },
      'save',
      'result',
    );
    expect([receive(encoder).busy, encoder.busy]).toEqual([true, false]);
  });

  test('a packet outlives its encoder, and reset lets go', () => {
    const memory = new SharedArrayBuffer(8);
    const encoder = encoded([memory, new Uint8Array(40_000), 'x'.repeat(300_000)]);
    const packet = encoder.toPacket();
    encoder.reset();
    expect([encoder.shared, encoder.carried, encoder.weight]).toEqual([[], [], 0]);
    encoder.encode('y'.repeat(5000), 'save', 'result');
    expect(receive(encoder)).toBe('y'.repeat(5000));
    expect((unpack(packet) as any[]).map((item) => item.byteLength ?? item.length)).toEqual([
      8, 40_000, 300_000,
    ]);
  });

  test('keys with the same hash are told apart', () => {
    const [left, right] = [{ left: 1 }, { rite: 2 }].map(
      (value) => new Region(encoded(value).toPacket().bytes),
    );
    right.words[1] = left.words[1];
    expect([decode(left, 0), decode(right, 0), decode(left, 0)]).toEqual([
      { left: 1 },
      { rite: 2 },
      { left: 1 },
    ]);
  });

  test('decoding without the shared buffers says so', () => {
    const { bytes } = encoded(new SharedArrayBuffer(8)).toPacket();
    expect(() => decode(new Region(bytes), 0)).toThrow('without the shared or carried objects');
  });
});

describe('in a process of its own', () => {
  test('the deepest value of each kind is decoded on two thirds of the usual stack', () => {
    expect(runFixture('deepest.js', '--stack-size=656')).toEqual(new Array(7).fill(1024));
  });

  test('a million different keys leave the caches bounded', () => {
    expect(runFixture('many-keys.js', '--max-old-space-size=96')).toBe(1_000_000);
  });

  test('a short string that is kept holds on to about 1,000 characters, and not to its whole value', () => {
    expect(runFixture('kept-strings.js', '--expose-gc')).toBeLessThan(4000);
  });

  test('hot shapes work where code generation is forbidden', () => {
    expect(runFixture('hot-shape.js', '--disallow-code-generation-from-strings')).toEqual({
      id: 199,
      name: 'n199',
    });
  });
});
