/* eslint-disable @typescript-eslint/no-explicit-any -- a restored value has no static type */
import { inspect } from 'node:util';
import fc from 'fast-check';
import { restore } from '../../src/bullmq/payload/restore';
import { store } from '../../src/bullmq/payload/store';
import { registerError } from '../../src/codec/format/error-classes';
import { copyOf } from '../../src/codec/packet';
import { SerializationError, TimeoutError } from '../../src/errors';
import { graphOf } from '../codec/support';
import fixture from './fixtures/version-1.json';

const RUNS = { seed: 9, numRuns: 500 };

class ParseError extends SyntaxError {}
class Unregistered extends RangeError {}
registerError(ParseError);

const local = (value: unknown): any => copyOf(value, 'save', 'result');
const stored = (value: unknown) => store(local(value), 'save', 'result').stored;
const remote = (value: unknown): any => restore(JSON.parse(JSON.stringify(stored(value))));

/** `graphOf` shows identity and order. This shows what it leaves out: an error's hidden fields. */
function fieldsOf(value: any) {
  return value instanceof Object && 'message' in value
    ? Object.entries(Object.getOwnPropertyDescriptors(value))
        .map(([key, field]) => [key, field.enumerable, inspect(field.value, { depth: 0 })])
        .concat([value.name, value.message])
    : undefined;
}

const key = fc.oneof(fc.constantFrom('0', '__proto__', 'constructor', 'toJSON', 'cause'), fc.string());
const anyError = fc
  .tuple(fc.constantFrom(Error, TypeError, TimeoutError, ParseError, Unregistered, DOMException), fc.string())
  .map(([Class, message]) => new Class(message));
const anyValue = fc.oneof(
  fc.anything({
    key,
    maxDepth: 2,
    withBigInt: true,
    withBoxedValues: true,
    withDate: true,
    withMap: true,
    withNullPrototype: true,
    withSet: true,
    withSparseArray: true,
    withTypedArray: true,
    stringUnit: fc.nat(0xffff).map((unit) => String.fromCharCode(unit)),
  }),
  fc.uint8Array().chain((bytes) => fc.constantFrom<unknown>(Buffer.from(bytes), new DataView(bytes.buffer))),
  fc.bigUint64Array().map((view) => [view.subarray(1), view, view.buffer]),
  fc.constantFrom(
    /a\/b/giu,
    new (class Point {
      x = 1;
    })(),
    new AggregateError([new Error('inner')]),
  ),
  anyError,
);

test('a value crosses machines as it crosses threads', () => {
  fc.assert(
    fc.property(fc.array(anyValue), fc.array(fc.tuple(fc.nat(), key, fc.nat())), (generated, links) => {
      const values = [{}, [], new ParseError('linked'), ...generated];
      for (const [from, name, to] of links) {
        const field = { value: values[to % values.length], enumerable: true, configurable: true };
        Object.defineProperty(values[from % 3], name, field);
      }
      const [there, here] = [remote(values), local(values)];
      expect(graphOf(there)).toEqual(graphOf(here));
      expect(there.map(fieldsOf)).toEqual(here.map(fieldsOf));
    }),
    RUNS,
  );
});

test('the deepest value that crosses threads crosses machines', () => {
  let value: unknown = new Uint8Array(1);
  for (let depth = 1; depth < 1024; depth++) value = new Map([[0, value]]);
  expect(graphOf(remote(value))).toEqual(graphOf(value));
  expect(() => local([value])).toThrow(/nested/);
});

test('an error loses only the field that cannot cross, and later references still hold', () => {
  const kept = {};
  const error = Object.assign(new Error('Whole'), { lost: [kept, new SharedArrayBuffer(1)], kept });
  const [arrived, again] = remote([error, kept]);
  expect(Object.keys(arrived)).toEqual(['kept']);
  expect(arrived.kept).toBe(again);
});

test('a refusal gives the path', () => {
  const value = { list: [new Map([[1, new Set([new Uint8Array(new SharedArrayBuffer(1))])]])] };
  expect(() => stored(value)).toThrow('result.list[0].values()[0].values()[0] is shared memory');
});

test('the value of the version 1 fixture is read, and written the same', () => {
  const value: any = restore(fixture.value);
  expect(value).toMatchObject({
    primitives: [null, true, 1.5, 'é\ud800', undefined, -255n],
    numbers: [-0, NaN, Infinity, -Infinity],
    date: new Date('1970-01-02T00:00:00Z'),
    regexp: /a+/gi,
    boxed: Object('text'),
    shorts: new Uint16Array([1, 258]),
    sameBytes: Buffer.from([1, 0, 2, 1]),
  });
  expect(value.self).toBe(value);
  expect([value.sparse.length, { ...value.sparse }]).toEqual([3, { 1: 'b', note: 'c' }]);
  expect(value.map).toEqual(new Map([['key', new Set([1, value.primitives])]]));
  expect(value.sameBytes.buffer).toBe(value.shorts.buffer);
  expect([value.resizable.maxByteLength, ...new Uint8Array(value.resizable)]).toEqual([16, 7]);
  expect(value.error).toBeInstanceOf(ParseError);
  expect(value.error).toMatchObject({ name: 'SyntaxError', message: 'Bad', stack: 'the stack', cause: 1 });
  expect({ ...value.error }).toEqual({ line: 7 });
  expect(stored(value)).toEqual(fixture.value);
});

describe('a value that anyone may have written', () => {
  test.each([
    [{ plain: 1 }],
    [[]],
    [['function', 'return 1']],
    [['ref', 0]],
    [['array', ['ref', 'length']]],
    [['boxed', ['ref', 0]]],
    [['object', 'key']],
    [['map', 1]],
    [['sparse', -1]],
    [['sparse', 1, 'length', 5]],
    [['view', 'Function', ['buffer', '']]],
    [['view', 'Uint8Array', 2 ** 31]],
    [['view', 'Float64Array', ['buffer', 'AA==']]],
    [['buffer', 'not base64!']],
    [['bigint', '1e+9']],
    [['regexp', '(', '']],
    [['error', 'Error', 'Error']],
  ])('is refused: %j', (value) => {
    expect(() => restore(value)).toThrow(SerializationError);
  });

  test('is refused when it is too deep for the stack', () => {
    const deep = JSON.parse('["array",'.repeat(100_000) + '0' + ']'.repeat(100_000));
    expect(() => restore(deep)).toThrow(/nested more than 1024/);
  });

  test('sets no prototype', () => {
    const value: any = restore(['object', '__proto__', ['object', 'isAdmin', true]]);
    expect([value.isAdmin, Object.keys(value)]).toEqual([undefined, ['__proto__']]);
  });

  test('takes no memory for the holes that it claims', () => {
    const before = process.memoryUsage().heapUsed;
    const arrays = [1e4, 1e6, 3e7].map((length) =>
      restore(['array', ...Array(3e7 / length).fill(['sparse', length])]),
    );
    expect(process.memoryUsage().heapUsed - before).toBeLessThan(50e6);
    expect(arrays[2][0]).toHaveLength(3e7);
  });

  test('is read or refused, whichever part of it is changed', () => {
    const tokens = JSON.stringify(fixture.value).split(/([[\],])/);
    const places = tokens.flatMap((token, at) => (/^[[\],]?$/.test(token) ? [] : [at]));
    const replacement = fc.oneof(fc.json(), fc.constantFrom(...places.map((at) => tokens[at])));
    fc.assert(
      fc.property(fc.constantFrom(...places), replacement, (at, token) => {
        const changed = JSON.parse(tokens.with(at, token).join(''));
        try {
          return restore(changed) instanceof Object;
        } catch (error) {
          return error instanceof SerializationError;
        }
      }),
      RUNS,
    );
  });
});
