/* eslint-disable @typescript-eslint/no-explicit-any -- a decoded value has no static type */
import { runInNewContext } from 'node:vm';
import { Encoder } from '../../../src/codec/writing/encoder';
import { move } from '../../../src/codec/format/move';
import { copyOf, pack, transferListOf, unpack } from '../../../src/codec/packet';
import { bytesOf, cross, encoded, failureOf, receive } from '../support';

declare const WebAssembly: any;

describe('copies', () => {
  test.each([0, 4, 20, 65, 5000, 40_000])(
    'a Buffer of %i bytes stays one, and exposes nothing else',
    (size) => {
      const buffer = Buffer.allocUnsafe(size).fill('text');
      const copy = cross(new Map([['key', buffer]])).get('key');
      expect(Buffer.isBuffer(copy) && copy.equals(buffer)).toBe(true);
      expect(copy.buffer.byteLength).toBe(size);
    },
  );

  test('a partial view brings only its own bytes', () => {
    const { buffer } = new Int32Array([1, 2, 3, 4]);
    const [integers, data] = cross([new Int32Array(buffer, 4, 2), new DataView(buffer, 12, 1)]);
    expect([...integers]).toEqual([2, 3]);
    expect([integers.buffer.byteLength, data.buffer.byteLength]).toEqual([8, 1]);
  });

  test.each([8, 40_000])('whole views of %i bytes go on sharing their buffer', (size) => {
    const buffer = Buffer.alloc(size);
    const [first, second, again] = cross([buffer, new Int32Array(buffer.buffer), buffer]);
    expect(first.buffer).toBe(second.buffer);
    expect(again).toBe(first);
  });

  test('past 8 MB of message, data of 32 KB or more is copied at once and carried', () => {
    const filler = new Uint8Array((8 << 20) - 1000);
    expect(encoded([filler, new Uint8Array(32_767)]).carried).toEqual([]);
    const data = new Uint8Array(32_768).fill(1);
    const encoder = encoded([filler, data]);
    data.fill(2);
    expect(encoder.weight - encoder.byteLength).toBe(32_768);
    expect(receive(encoder)[1].buffer).toBe(encoder.carried[0]);
    expect(receive(encoder)[1][32_767]).toBe(1);
  });

  test('part of a buffer is copied although the whole of it is moved in the same message', () => {
    const whole = new Uint8Array(4096).fill(7);
    const [part, moved] = cross([whole.subarray(1, 3000), move(whole)]);
    expect([whole.length, part.length, part[2998], moved[4095]]).toEqual([0, 2999, 7, 7]);
  });

  test('a buffer that a later getter detaches is refused, and does not arrive empty', () => {
    const data = new Uint8Array(4096);
    const detach = () => structuredClone(data.buffer, { transfer: [data.buffer] }).byteLength;
    expect(() =>
      encoded([data, Object.defineProperty({}, 'late', { get: detach, enumerable: true })]),
    ).toThrow(/detached/);
  });

  test('a subclass with a length of its own brings its bytes, and overwrites nothing', () => {
    class Bits extends Uint8Array {
      get length() {
        return 8 * this.byteLength;
      }
    }
    expect(cross([new Bits(200).fill(1), 'next'])).toEqual([new Uint8Array(200).fill(1), 'next']);
  });

  test('a 200 MB buffer', () => {
    const buffer = Buffer.alloc(200 * 2 ** 20, 'pattern');
    expect(copyOf(buffer, 'save', 'result').equals(buffer)).toBe(true);
  });

  test('a resizable buffer stays so', () => {
    const copy = cross(new Uint8Array(new (ArrayBuffer as any)(2, { maxByteLength: 9 })).fill(7));
    copy.buffer.resize(3);
    expect([...copy, copy.buffer.maxByteLength]).toEqual([7, 7, 0, 9]);
  });
});

describe.each(['call', 'result', 'fork', 'compact'] as const)('in %s mode, a view', (mode) => {
  const resizable = (length = 8) => new (ArrayBuffer as any)(length, { maxByteLength: 32 });

  test.each<[string, (buffer) => ArrayBufferView, number]>([
    ['of a fixed length', (buffer) => new Uint8Array(buffer, 0, 8), 0],
    ['that is only partly cut off', (buffer) => new Float32Array(buffer, 0, 2), 7],
    ['that follows its buffer from an offset', (buffer) => new Int16Array(buffer, 4), 2],
    ['that is a Buffer', (buffer) => Buffer.from(buffer, 2, 4), 0],
    ['that is a DataView', (buffer) => new DataView(buffer, 0, 8), 4],
    ['that is to be moved', (buffer) => move(new Uint8Array(buffer, 0, 8)), 4],
  ])('%s is refused while it is out of bounds', (_, viewOf, length) => {
    const buffer = resizable();
    const view = viewOf(buffer);
    const { byteLength } = view;
    buffer.resize(length);
    expect(() => encoded({ view }, mode)).toThrow('result.view is a view that is out of bounds');
    buffer.resize(8);
    expect(receive(encoded(view, mode)).byteLength).toBe(byteLength);
  });

  test('arrives though its buffer has grown by part of an element', () => {
    const buffer = new (SharedArrayBuffer as any)(8, { maxByteLength: 32 });
    const view = new Int32Array(buffer).fill(5);
    buffer.grow(10);
    expect([...receive(encoded(view, mode))]).toEqual([5, 5]);
  });

  test('that is merely empty arrives', () => {
    const views = [new Uint8Array(resizable(0)), new DataView(resizable(), 8), new Int8Array(0)];
    expect(receive(encoded(views, mode)).map(({ byteLength }) => byteLength)).toEqual([0, 0, 0]);
  });

  test.each([
    ['resize', () => resizable()],
    ['resize', () => move(resizable())],
    ['grow', () => new (SharedArrayBuffer as any)(8, { maxByteLength: 32 })],
  ])('follows a %s on arrival only if it did before', (method, make) => {
    const buffer = make();
    const following = [new Int32Array(buffer), new DataView(buffer)];
    const fixed = [new Int32Array(buffer, 0, 2), new DataView(buffer, 0, 8)];
    const views = receive(encoded([...fixed, ...following], mode));
    views[0].buffer[method](16);
    expect(views.map(({ byteLength }) => byteLength)).toEqual([8, 8, 16, 16]);
  });
});

test.each(['call', 'fork'] as const)('in %s mode, views on shared memory share it', (mode) => {
  const memory = new SharedArrayBuffer(32);
  const foreign = runInNewContext('new SharedArrayBuffer(8)');
  const views = [new Int32Array(memory, 8, 2), Buffer.from(memory, 8, 4), new DataView(memory, 9, 3)];
  const encoder = encoded([...views, memory, move(new Uint8Array(foreign))], mode);
  const [integers, buffer, data, whole] = receive(encoder);
  integers[0] = -1;
  expect((views[0] as Int32Array)[0]).toBe(-1);
  expect([integers.length, data.byteOffset, data.byteLength]).toEqual([2, 9, 3]);
  expect(buffer).toEqual(Buffer.alloc(4, 255));
  expect(whole).toBe(memory);
  expect(encoder.shared).toHaveLength(2);
  expect(encoder.weight).toBe(encoder.byteLength);
});

describe('move', () => {
  test('detaches at encode, at any depth, and survives a transfer', () => {
    const pixels = new Float32Array([1, 2, 3]);
    expect(move(pixels)).toBe(pixels);
    const packet = pack(
      { layers: new Set([pixels]), raw: pixels.buffer, tail: pixels.subarray(2) },
      'blur',
      'result',
    );
    expect(pixels.length).toBe(0);
    expect(transferListOf(packet)).toEqual(packet.carried);
    expect(packet.carried).toHaveLength(1);
    const { layers, raw, tail } = unpack(
      structuredClone(packet, { transfer: transferListOf(packet) }),
    ) as any;
    const [layer] = layers;
    expect([...layer, ...tail]).toEqual([1, 2, 3, 3]);
    expect(layer.buffer).toBe(raw);
  });

  test("copies from Node's slab, and leaves its other buffers alone", () => {
    const neighbour = Buffer.from('neighbour');
    const text = Buffer.from('text');
    expect(Buffer.from(cross(move(text)).buffer).toString()).toBe('text');
    expect(cross(move(text.buffer)).byteLength).toBeGreaterThanOrEqual(Buffer.poolSize);
    expect(`${text} ${neighbour}`).toBe('text neighbour');
  });

  test('copies memory that may not be detached', () => {
    const view = new Uint8Array(new WebAssembly.Memory({ initial: 1 }).buffer).fill(1);
    const copy = cross(move(view));
    view[0] = 2;
    expect([view.length, copy.length, copy[0]]).toEqual([65_536, 65_536, 1]);
  });

  test('a partial view does not mark its buffer', () => {
    const whole = new Uint8Array(8);
    cross([move(whole.subarray(1)), whole]);
    expect(whole.length).toBe(8);
  });

  test('a failed encode detaches nothing, then or later', () => {
    const data = new Uint8Array(8);
    const encoder = new Encoder('call');
    expect(() => encoder.encode([move(data), () => 0], 'save', 'args')).toThrow('args[1]');
    encoder.encode(1, 'save', 'result');
    expect([data.length, encoder.carried.length]).toEqual([8, 0]);
  });

  test('fork mode neither detaches nor carries', () => {
    const data = new Uint8Array(40_000);
    const encoder = encoded(move(data), 'fork');
    expect([data.length, encoder.carried.length]).toEqual([40_000, 0]);
    expect(bytesOf(encoder)).toBe(bytesOf(encoded(new Uint8Array(40_000), 'fork')));
  });

  test('sending it again is refused', () => {
    const data = new Uint8Array(8);
    const others = [data.buffer, new DataView(data.buffer)];
    cross(move(data));
    for (const stale of [data, ...others]) {
      expect(failureOf(() => cross({ stale })).message).toContain('result.stale holds a detached buffer');
    }
  });

  test.each([null, 'text', { data: new Uint8Array(1) }])('refuses %p', (value) => {
    expect(() => move(value as any)).toThrow(/move\(\) takes an ArrayBuffer/);
  });
});
