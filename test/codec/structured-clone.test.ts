/* eslint-disable @typescript-eslint/no-explicit-any -- a decoded value has no static type */
import fc from 'fast-check';
import { runInNewContext } from 'node:vm';
import { Encoder } from '../../src/codec/writing/encoder';
import { bytesOf, cross, encoded, graphOf, receive, receive } from './support';

const RUNS = { seed: 166, numRuns: 500 };

const codeUnits = fc
  .array(fc.nat(0xffff), { maxLength: 50, size: 'max' })
  .map((units) => String.fromCharCode(...units));
const latin1 = fc
  .array(fc.nat(0xff), { maxLength: 50, size: 'max' })
  .map((units) => String.fromCharCode(...units));
const key = fc.oneof(
  fc.constantFrom('a', 'b', 'c', '0', '7', '', '__proto__', 'toString', '"\\\n\u2028'),
  codeUnits,
);
const leaf = fc.oneof(
  fc.constantFrom(undefined, null, true, false, -0, NaN, 2 ** 25, -(2 ** 25) - 1, 2 ** 31, -(2 ** 31)),
  fc.integer(),
  fc.double(),
  fc.bigInt(),
  latin1,
  codeUnits,
  fc.date(),
  fc.constantFrom(/a\/b/giu, /\n/y),
  fc.oneof(fc.double(), latin1, fc.boolean(), fc.bigInt()).map((primitive) => Object(primitive)),
  fc.array(fc.oneof(fc.integer(), fc.double()), { minLength: 14, maxLength: 20 }),
  fc.uint8Array({ maxLength: 80, size: 'max' }),
  fc.int16Array().map((view) => new DataView(view.buffer)),
  fc.int8Array().map((view) => view.buffer),
  fc.float64Array(),
  fc.bigInt64Array(),
);

/** Containers whose slots pick from one pool, which makes for sharing and cycles of every kind. */
const anyGraph = fc
  .tuple(
    fc.array(
      fc.tuple(
        fc.constantFrom('record', 'array', 'irregular', 'map', 'set'),
        fc.array(fc.tuple(key, fc.nat(), fc.nat()), { maxLength: 6 }),
      ),
      { minLength: 1, maxLength: 40, size: 'max' },
    ),
    fc.array(leaf),
  )
  .map(([plans, leaves]) => {
    const containers: any[] = plans.map(
      ([kind]) => ({ record: {}, array: [], irregular: new Array(9), map: new Map(), set: new Set() })[kind],
    );
    const buffers = leaves.filter((value) => ArrayBuffer.isView(value)).map((view) => view.buffer);
    const pool = [...containers, ...leaves, ...buffers];
    plans.forEach(([kind, slots], index) => {
      for (const [name, first, second] of slots) {
        const value = pool[first % pool.length];
        if (kind === 'array') containers[index].push(value);
        else if (kind === 'set') containers[index].add(value);
        else if (kind === 'map') containers[index].set(value, pool[second % pool.length]);
        else Object.defineProperty(containers[index], name, { value, enumerable: true, configurable: true });
      }
    });
    return pool;
  });

function expectLikeStructuredClone(value: unknown) {
  expect(graphOf(cross(value))).toEqual(graphOf(structuredClone(value)));
}

describe('a value arrives as structuredClone gives it', () => {
  test('any leaf', () => fc.assert(fc.property(leaf, expectLikeStructuredClone), RUNS));

  test.each(['call', 'fork'] as const)('any graph, through one %s encoder', (mode) => {
    const encoder = new Encoder(mode);
    const property = fc.property(anyGraph, (value) => {
      encoder.encode(value, 'save', 'result');
      expect(graphOf(receive(encoder))).toEqual(graphOf(structuredClone(value)));
    });
    fc.assert(property, { ...RUNS, numRuns: 200 });
  });

  test('any record, once its shape has generated code', () => {
    const property = fc.property(fc.array(fc.tuple(key, fc.integer())), (entries) =>
      expectLikeStructuredClone(Array.from({ length: 80 }, () => Object.fromEntries(entries))),
    );
    fc.assert(property, { ...RUNS, numRuns: 60 });
  });

  const long = () => Array.from({ length: 300 }, (_, index) => index / 2);
  test.each<[string, unknown]>([
    ['-0, NaN and a wide bigint', [-0, NaN, 2n ** 80n, -(2n ** 80n)]],
    ['lone surrogates', ['\ud800', 'a\udc00'.repeat(100)]],
    ['a __proto__ key', JSON.parse('{"__proto__":{"admin":true}}')],
    ['a vast sparse array', Object.assign([], { 4_294_967_294: 1 })],
    ['a match, with its named properties', /(?<word>a)/.exec('cat')],
    ['as many holes as named properties', Object.assign(new Array(2), { 0: 1, name: 2 })],
    ['a long array', long()],
    ['a long array with a named property', Object.assign(long(), { unit: 'cm' })],
    ['a long array with holes', Object.assign(long(), { 400: 1 })],
    ['a record with many keys', { ...long() }],
    [
      'more shapes than a message keeps',
      [...long(), ...long()].map((number) => ({ [`k${number}`]: number })),
    ],
    ['no prototype', Object.assign(Object.create(null), { a: 1 })],
    ['symbol keys and hidden fields', Object.defineProperty({ [Symbol()]: 1 }, 'hidden', { value: 2 })],
    ['a getter', Object.defineProperty({}, 'lazy', { get: () => [1], enumerable: true })],
    ['a mere heir of Map.prototype', Object.create(Map.prototype)],
  ])('%s', (_, value) => expectLikeStructuredClone(value));

  test('a record with many keys, inherited names and itself among them', () => {
    const record = { ...long(), ['__proto__']: { admin: true }, toString: 1, self: {} };
    record.self = record;
    expectLikeStructuredClone(record);
    expect(Object.getPrototypeOf(cross(record))).toBe(Object.prototype);
  });

  test('a string too long for its header', () => {
    const text = 'x'.repeat(2 ** 26) + 'y';
    expect(cross([text, 1])[0] === text).toBe(true);
  });

  test('objects of another realm, which are not taken for instances', () => {
    const value = runInNewContext(`[{ a: [1] }, new Map([[1, new Set([2])]]), new Date(3), /4/g, Object(5),
      new Uint16Array([6]), new DataView(new ArrayBuffer(7)), new ArrayBuffer(8)]`);
    expectLikeStructuredClone(value);
    expect(encoded(value).sawInstance).toBe(false);
  });
});

test('in compact mode, equal values give equal bytes, whatever the encoder held before', () => {
  const used = new Encoder('compact');
  const property = fc.property(anyGraph, (value) => {
    used.encode('\xff'.repeat(5000), 'save', 'result');
    used.encode(structuredClone(value), 'save', 'result');
    expect(bytesOf(used)).toBe(bytesOf(encoded(value, 'compact')));
    expect(used.byteLength % 8).toBe(0);
    expect(bytesOf(encoded(receive(used), 'compact'))).toBe(bytesOf(used));
  });
  fc.assert(property, { ...RUNS, numRuns: 200 });
});
