/* eslint-disable @typescript-eslint/no-explicit-any -- a decoded value has no static type */
import { readFileSync } from 'node:fs';
import { types } from 'node:util';
import { createError, errorClassName, registerError } from '../../../src/codec/format/error-classes';
import { move } from '../../../src/codec/format/move';
import { packThrown, unpack } from '../../../src/codec/packet';
import * as libraryErrors from '../../../src/errors';
import { cross, crossThrown, encoded, failureOf, receive } from '../support';

class ParseError extends SyntaxError {
  constructor(readonly at: { line: number }) {
    super(`line ${at.line}`);
  }
}
registerError(ParseError);

describe('an error arrives whole', () => {
  test('class, cause, fields and stack', () => {
    const error = Object.assign(new RangeError('x', { cause: new TypeError('y') }), { code: 'E1', retry: 3 });
    const copy = crossThrown(error);
    expect(copy).toBeInstanceOf(RangeError);
    expect(types.isNativeError(copy)).toBe(true);
    expect(copy.cause).toBeInstanceOf(TypeError);
    expect([copy.message, copy.stack, copy.cause.message]).toEqual(['x', error.stack, 'y']);
    expect({ ...copy }).toEqual({ code: 'E1', retry: 3 });
  });

  test.each(Object.values(libraryErrors))('%p', (Class) => {
    const copy = cross(new Map([[1, new Class('x')]])).get(1);
    expect(copy).toBeInstanceOf(Class);
    expect({ ...copy }).toEqual({ ...new Class() });
  });

  test("every class of the language's, and WebAssembly's", () => {
    const { SuppressedError, WebAssembly } = globalThis as any;
    const classes = [EvalError, ReferenceError, SyntaxError, URIError, SuppressedError ?? Error];
    for (const Class of [
      ...classes,
      WebAssembly.CompileError,
      WebAssembly.LinkError,
      WebAssembly.RuntimeError,
    ])
      expect(crossThrown(new Class()).constructor).toBe(Class);
  });

  test('an AggregateError that holds itself', () => {
    const error = new AggregateError([new URIError('x')], 'all');
    error.errors.push(error);
    const copy = crossThrown(error);
    expect(copy).toBeInstanceOf(AggregateError);
    expect(copy.errors[0]).toBeInstanceOf(URIError);
    expect(copy.errors[1]).toBe(copy);
  });

  test("errors from Node's own realm", () => {
    const missing = crossThrown(failureOf(() => readFileSync(`${__filename}.missing`)));
    expect(missing).toBeInstanceOf(Error);
    expect(missing).toMatchObject({ code: 'ENOENT', syscall: 'open' });
    expect(crossThrown(failureOf(() => Buffer.alloc(-1)))).toBeInstanceOf(RangeError);
  });

  test("an abort signal's reason", () => {
    const { reason } = AbortSignal.abort();
    const copy = crossThrown(reason);
    expect(copy).toBeInstanceOf(DOMException);
    expect([copy.name, copy.code, copy.message, copy.stack]).toEqual([
      'AbortError',
      20,
      reason.message,
      reason.stack,
    ]);
  });
});

describe('sending an error never fails', () => {
  test("a field that can't cross is dropped, and leaves no trace in the others", () => {
    const data = new Uint8Array(4);
    const points = Array.from({ length: 40 }, (_, x) => ({ x }));
    const request = { points, data: move(data), memory: new SharedArrayBuffer(8), send() {} };
    const error = Object.assign(new Error('x'), { request, points, symbol: Symbol() });
    Object.defineProperty(error, 'broken', { enumerable: true, get: () => JSON.parse('{') });
    const encoder = encoded(error);
    expect({ ...receive(encoder) }).toEqual({ points });
    expect([data.length, encoder.shared.length, encoder.carried.length]).toEqual([4, 0, 0]);
  });

  test('an endless chain of causes is cut short', () => {
    let error = new Error('first');
    for (let count = 0; count < 2000; count++) error = new Error('again', { cause: error });
    expect(crossThrown(error).cause.cause.message).toBe('again');
  });

  test('a name and a message that throw', () => {
    const get = () => JSON.parse('{');
    const copy = crossThrown(Object.defineProperties(new TypeError(), { name: { get }, message: { get } }));
    expect(copy).toBeInstanceOf(TypeError);
  });

  test.each([null, undefined, 'text', 0, { status: 500 }])('%p arrives as it is', (thrown) => {
    expect(unpack(packThrown(thrown))).toEqual(thrown);
  });

  const revoked = Proxy.revocable({}, {});
  revoked.revoke();
  test.each<[string, () => unknown]>([
    ['thrown is a function', () => () => 0],
    ['It was Symbol(stop)', () => Symbol('stop')],
    ['thrown.retry is a function. Its message: busy', () => ({ message: 'busy', retry() {} })],
    ['thrown is a Proxy', () => revoked.proxy],
  ])('anything else becomes an Error that says "%s"', (text, make) => {
    const copy = crossThrown(make());
    expect(copy).toBeInstanceOf(Error);
    expect(copy.message).toContain(text);
  });
});

describe('registerError', () => {
  test('keeps the class without running its constructor', () => {
    const encoder = encoded(new ParseError({ line: 3 }));
    expect(receive(encoder)).toBeInstanceOf(ParseError);
    expect(receive(encoder)).toMatchObject({ message: 'line 3', at: { line: 3 } });
    expect(encoder.sawInstance).toBe(false);
  });

  test('without it, an error keeps its name and its nearest known class', () => {
    class TokenError extends ParseError {}
    TokenError.prototype.name = 'TokenError';
    const encoder = encoded(new TokenError({ line: 1 }));
    expect(Object.getPrototypeOf(receive(encoder))).toBe(ParseError.prototype);
    expect([receive(encoder).name, encoder.sawInstance]).toEqual(['TokenError', true]);
  });

  test('a class may share its name with one of ours', () => {
    class TimeoutError extends Error {}
    registerError(TimeoutError);
    expect(cross(new TimeoutError())).toBeInstanceOf(TimeoutError);
    expect(cross(new libraryErrors.TimeoutError())).toBeInstanceOf(libraryErrors.TimeoutError);
  });

  test('a class that is loaded again takes over', () => {
    const load = () => class ReloadedError extends Error {};
    const [older, newer] = [load(), load()];
    [older, newer, newer].forEach(registerError);
    expect(cross(new older())).toBeInstanceOf(newer);
  });

  test.each(['_ParseError', 'ParseError2', 'ParseError$1', 'errors_ParseError'])(
    'a class that a bundler has renamed to %s is still matched',
    (name) => {
      expect(createError(`user:${name}<like:0:${name}:ParseError<Error`, '', '')).toBeInstanceOf(ParseError);
    },
  );

  test('a minified class reads the key of version 1, and is not taken for its namesake', () => {
    const define = (name) => new Function(`return class e extends Error { name = '${name}' }`)();
    const [Busy, Gone] = [define('BusyError'), define('GoneError')];
    [Busy, Gone].forEach(registerError);
    expect(createError('user:GoneError<Error', '', '')).toBeInstanceOf(Gone);
    expect([cross(new Busy()).constructor, cross(new Gone()).constructor]).toEqual([Busy, Gone]);
    expect(createError('like:0:e:OtherError<Error', '', '').constructor).toBe(Error);
  });

  test('two classes that give their errors one name stay apart, even if a side has only one', () => {
    class ReadError extends Error {
      name = 'IoError';
    }
    registerError(ReadError);
    expect(createError('user:WriteError<like:0:WriteError:IoError<Error', '', '').constructor).toBe(Error);
    expect(cross(new ReadError())).toBeInstanceOf(ReadError);
  });

  test('classes whose names are merely short stay apart, in whatever order the sender registered them', () => {
    class Foo extends Error {}
    class Bar extends Error {}
    [Foo, Bar].forEach(registerError);
    const key = errorClassName(new Foo());
    const swapped = key.replace('0:Foo,Bar', '1:Bar,Foo');
    expect(swapped).not.toBe(key);
    expect([key, swapped].map((name) => createError(name, '', '').constructor)).toEqual([Foo, Foo]);
  });

  test('refuses what it could not match', () => {
    expect(() => registerError(class ParseError extends Error {})).toThrow('another class named ParseError');
    expect(() => registerError(class extends Error {})).toThrow('give this one a name');
    expect(() => registerError(Map as any)).toThrow('extends Error');
    expect(() => registerError(new Error() as any)).toThrow('extends Error');
  });
});

describe('createError', () => {
  test('makes what errorClassName names', () => {
    const error = createError(errorClassName(new ParseError({ line: 1 })), 'Named', 'text');
    expect(error).toBeInstanceOf(ParseError);
    expect([error.name, error.message, { ...error }]).toEqual(['Named', 'text', {}]);
  });

  test.each([
    ['user:Unknown<RangeError', RangeError],
    ['Function', Error],
  ])('falls back from %s', (className, Class) => {
    expect(Object.getPrototypeOf(createError(className, 'Named', ''))).toBe(Class.prototype);
  });
});

test('a chain of errors with fields that cannot cross is written in linear time', () => {
  let reads = 0;
  let chain: Error | undefined;
  for (let link = 0; link < 100; link++) {
    const last = chain;
    const request = {
      get last() {
        reads++;
        return last;
      },
      retry() {},
    };
    chain = Object.assign(new Error(`attempt ${link}`), { request, again: request, previous: last });
  }
  const links: object[] = [];
  for (let error = crossThrown(chain); error !== undefined; error = error.previous)
    links.push({ ...error, previous: 0 });
  expect(links).toEqual(Array.from({ length: 100 }, () => ({ previous: 0 })));
  expect(reads).toBe(100);
});

test.each(['the error', 'a field'])(
  'a getter of %s that makes a new such error each time costs no other field',
  (owner) => {
    const make = () => Object.assign(new Error('inner'), { retry: { run() {} } });
    const error = Object.assign(new Error('outer'), { data: { x: 1 }, holder: {} });
    Object.defineProperty(owner === 'a field' ? error.holder : error, 'inner', {
      get: make,
      enumerable: true,
    });
    const [copy, sibling] = crossThrown([error, new Error('sibling', { cause: { y: 2 } })]);
    expect([copy.data, (copy.inner ?? copy.holder.inner).message, sibling.cause]).toEqual([
      { x: 1 },
      'inner',
      { y: 2 },
    ]);
  },
);

test('fields that lead back into an object that cannot cross are all dropped, and no others', () => {
  const socket = { parts: [] as object[], close() {} };
  socket.parts = Array.from({ length: 40 }, () => ({ socket }));
  const error = Object.assign(new Error(), {
    socket,
    ...Object.fromEntries(socket.parts.map((part, at) => [`part${at}`, part])),
    data: { x: 1 },
  });
  expect({ ...crossThrown(error) }).toEqual({ data: { x: 1 } });
});
