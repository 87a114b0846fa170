/* eslint-disable @typescript-eslint/no-explicit-any -- a decoded value has no static type */
import { execFileSync } from 'node:child_process';
import { resolve } from 'node:path';
import { decode } from '../../src/codec/reading/decoder';
import { type EncodeMode, Encoder } from '../../src/codec/writing/encoder';
import { Region } from '../../src/memory/region';

const OFFSET = 24;

/** Decodes the encoder's message from the middle of dirty shared memory, which is then overwritten. */
export function receive(encoder: Encoder): any {
  const region = new Region(new SharedArrayBuffer(OFFSET + encoder.byteLength + 8));
  region.bytes.fill(0xa5);
  encoder.copyTo(region, OFFSET);
  const value = decode(region, OFFSET, encoder.shared, encoder.carried);
  region.bytes.fill(0x5a);
  return value;
}

export function encoded(value: unknown, mode: EncodeMode = 'call', limit?: number): Encoder {
  const encoder = new Encoder(mode);
  encoder.encode(value, 'save', 'result', limit);
  return encoder;
}

export function cross(value: unknown): any {
  return receive(encoded(value));
}

export function crossThrown(thrown: unknown): any {
  const encoder = new Encoder('call');
  encoder.encodeThrown(thrown);
  return receive(encoder);
}

export function bytesOf(encoder: Encoder): string {
  return Buffer.from(encoder.toPacket().bytes).toString('hex');
}

export function failureOf(action: () => unknown): any {
  try {
    action();
  } catch (error) {
    return error;
  }
  throw new Error('Expected a failure.');
}

/** Runs a fixture against the codec, in a process of its own, and parses what it prints. */
export function runFixture(name: string, ...nodeOptions: string[]): unknown {
  const file = resolve(__dirname, 'fixtures', name);
  return JSON.parse(execFileSync(process.execPath, [...nodeOptions, file], { encoding: 'utf8' }));
}

/** Lists an object graph in a form that shows identity, key order, holes and -0, and ignores realms. */
export function graphOf(root: unknown): unknown[] {
  const numbers = new Map<object, number>();
  const name = (value: any) => {
    if (typeof value !== 'object' || value === null) return value;
    if (!numbers.has(value)) numbers.set(value, numbers.size);
    return { object: numbers.get(value) };
  };
  const graph = [name(root)];
  for (const object of numbers.keys()) {
    const kind = Object.getPrototypeOf(object).constructor.name;
    graph.push([kind, ...contentsOf(object, kind).map(name)]);
  }
  return graph;
}

function contentsOf(object: any, kind: string): unknown[] {
  if (ArrayBuffer.isView(object)) return [object.buffer, object.byteOffset, object.byteLength];
  if (kind === 'ArrayBuffer') return [Buffer.from(object).toString('hex')];
  if (kind === 'Map' || kind === 'Set') return [...object.entries()].flat();
  if (kind === 'RegExp') return [String(object), object.lastIndex];
  if (kind === 'Array') return [object.length, ...Object.entries(object).flat()];
  return kind === 'Object' ? Object.entries(object).flat() : [object.valueOf()];
}
