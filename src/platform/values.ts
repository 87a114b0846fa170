import { Buffer } from 'node:buffer';
import { inspect, types } from 'node:util';

/** Tests of what an object really is. Unlike `instanceof`, they hold for objects from any realm. */
export const brands = types;

export type TextEncoding = 'latin1' | 'utf16le';

export function isBuffer(view: ArrayBufferView): boolean {
  return view instanceof Buffer;
}

export const bufferPrototype: unknown = Buffer.prototype;

/** A Buffer with memory of its own, never a slice of Node's slab. The caller must overwrite all of it. */
export function allocateBuffer(byteLength: number): Uint8Array<ArrayBuffer> {
  // V8 keeps the smallest arrays on its heap, where zeroing is cheaper than asking not to.
  return byteLength <= 64 ? Buffer.alloc(byteLength) : Buffer.allocUnsafeSlow(byteLength);
}

export function bufferOver(memory: ArrayBufferLike, byteOffset?: number, byteLength?: number): Uint8Array {
  return Buffer.from(memory, byteOffset, byteLength);
}

const textViews = new WeakMap<ArrayBufferLike, Buffer>();

function textViewOf(memory: ArrayBufferLike): Buffer {
  let view = textViews.get(memory);
  if (view === undefined) textViews.set(memory, (view = Buffer.from(memory)));
  return view;
}

/** Both encodings copy code units as they are, so lone surrogates survive. */
export function writeText(
  memory: ArrayBufferLike,
  start: number,
  byteLength: number,
  text: string,
  encoding: TextEncoding,
): void {
  textViewOf(memory).write(text, start, byteLength, encoding);
}

export function readText(
  memory: ArrayBufferLike,
  start: number,
  end: number,
  encoding: TextEncoding,
): string {
  return textViewOf(memory).toString(encoding, start, end);
}

/**
 * True only if the array has no enumerable property but its elements; false may mean "can't tell".
 * `inspect` is the one public way to ask that doesn't visit every element.
 */
export function showsOnlyElements(array: readonly unknown[]): boolean {
  const options = {
    maxArrayLength: 0,
    maxStringLength: 0,
    depth: 0,
    customInspect: false,
    showHidden: false,
  };
  return inspect(array, options) === `[ ... ${array.length} more items ]`;
}

/** Whether this is one of the runtime's cloneable objects, even if it was given fields of its own. */
export function isKnownHostObject(value: object): boolean {
  const tag = (value as { [Symbol.toStringTag]?: unknown })[Symbol.toStringTag];
  return tag === 'KeyObject' || tag === 'CryptoKey' || (tag === 'Blob' && value instanceof Blob);
}

/** The runtime's own copy of an object whose state script can't see. Throws if there can be none. */
export function cloneHostObject(value: object): object {
  return structuredClone(value);
}

/** Detaches the buffer and returns its memory under a new owner, or a copy if it may not be detached. */
export function takeOwnership(buffer: ArrayBuffer): ArrayBuffer {
  try {
    return structuredClone(buffer, { transfer: [buffer] });
  } catch {
    // Node 20 copies an untransferable buffer by itself; later versions throw.
    return new Uint8Array(buffer).slice().buffer;
  }
}
