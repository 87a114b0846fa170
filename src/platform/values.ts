import { Buffer } from 'node:buffer';
import { inspect, types } from 'node:util';
import { Serializer } from 'node:v8';

/** Those in use. A browser has to have each of them too. */
type Brand =
  | `is${'Any' | 'Shared' | ''}ArrayBuffer`
  | `is${'Boolean' | 'Number' | 'String' | 'Symbol'}Object`
  | `is${'BoxedPrimitive' | 'Date' | 'Map' | 'NativeError' | 'Promise' | 'Proxy' | 'RegExp' | 'Set'}`;

/** Tests of what an object really is. Unlike `instanceof`, they hold for objects from any realm. */
export const brands: Pick<typeof types, Brand> = types;

export function isBuffer(view: ArrayBufferView): boolean {
  return view instanceof Buffer;
}

export const bufferPrototype: unknown = Buffer.prototype;

/** Just under the most that glibc adapts to. */
const HEAP_HINT_BYTES = 31 << 20;
let bytesUntilHint = 2 * HEAP_HINT_BYTES;

/**
 * V8 frees buffers some 32 MB at a time. glibc then gives that memory back to the system, and the next buffers pay
 * a fault for each page, which costs more than filling them. It stops doing so for amounts up to twice the largest
 * block that it has seen freed, so a thread that receives many buffers shows it one, once. That is never written.
 */
export function noteAllocation(byteLength: number): void {
  if ((bytesUntilHint -= byteLength) > 0) return;
  bytesUntilHint = Infinity;
  Buffer.allocUnsafeSlow(HEAP_HINT_BYTES);
}

/** A Buffer with memory of its own, never a slice of Node's slab. The caller must overwrite all of it. */
export function allocateBuffer(byteLength: number): Uint8Array<ArrayBuffer> {
  // V8 keeps the smallest arrays on its heap, where zeroing is cheaper than asking not to.
  return byteLength <= 64 ? Buffer.alloc(byteLength) : Buffer.allocUnsafeSlow(byteLength);
}

export function bufferOver(memory: ArrayBufferLike, byteOffset?: number, byteLength?: number): Uint8Array {
  return Buffer.from(memory, byteOffset, byteLength);
}

/**
 * Whether a view on a resizable or growable buffer follows its length. Script can't ask, but V8's serializer ends
 * a view with its flags, of which this is the lowest. It is told that the buffer goes another way.
 */
export function tracksLength(view: ArrayBufferView): boolean {
  const { buffer, byteOffset, byteLength } = view;
  try {
    const serializer = Object.assign(new Serializer(), { _getSharedArrayBufferId: () => 0 });
    if (brands.isArrayBuffer(buffer)) serializer.transferArrayBuffer(0, buffer);
    serializer.writeValue(view);
    return (serializer.releaseBuffer().at(-1)! & 1) === 1;
  } catch {
    // Another engine. A view that reaches the end of such a buffer was most likely made with no length.
    return byteOffset + byteLength === buffer.byteLength;
  }
}

/**
 * The methods behind a Buffer's `write` and `toString`, which take twice as long for a short string. Both
 * encodings copy code units as they are, so lone surrogates survive.
 */
export interface NativeView {
  latin1Write(text: string, start: number, byteLength: number): number;
  ucs2Write(text: string, start: number, byteLength: number): number;
  latin1Slice(start: number, end: number): string;
  ucs2Slice(start: number, end: number): string;
}

export function nativeViewOf(memory: ArrayBufferLike): NativeView {
  return Buffer.from(memory) as unknown as NativeView;
}

/** From this many bytes, a call into the runtime is worth its price. */
const NATIVE_COPY = 2048;
const { fill } = Buffer.prototype as { fill: (source: Uint8Array, start: number, end: number) => void };

/**
 * To or from shared memory, V8's `set` copies a word at a time, or a byte at a time if the two sides are aligned
 * differently. A Buffer's `fill` uses `memcpy`.
 */
export function copyBytes(source: Uint8Array, target: Uint8Array, offset: number): void {
  if (source.length < NATIVE_COPY) target.set(source, offset);
  else fill.call(target, source, offset, offset + source.length);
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

/** The tags of what keeps its state inside the runtime, whether or not that can clone it. */
const HOST_TAGS = new Set<unknown>([
  'KeyObject',
  'CryptoKey',
  'WeakMap',
  'WeakSet',
  'Generator',
  'AsyncGenerator',
]);
const hostPrototypes = new WeakMap<object, boolean>();

/** Whether this is one of the runtime's objects, even if it is of a subclass or was given fields of its own. */
export function isKnownHostObject(value: object): boolean {
  const tag = (value as { [Symbol.toStringTag]?: unknown })[Symbol.toStringTag];
  if (tag !== undefined && (HOST_TAGS.has(tag) || (tag === 'Blob' && value instanceof Blob))) return true;
  return inheritsClone(value);
}

/** Node gives each class that it can clone a method under a symbol, which it doesn't export. */
function inheritsClone(object: object): boolean {
  const prototype = Object.getPrototypeOf(object) as object | null;
  if (prototype === null) return false;
  let isHost = hostPrototypes.get(prototype);
  if (isHost === undefined) {
    const names = Object.getOwnPropertySymbols(prototype).map(({ description }) => description);
    hostPrototypes.set(
      prototype,
      (isHost = names.includes('messaging_clone_symbol') || inheritsClone(prototype)),
    );
  }
  return isHost;
}

/** The runtime's own copy of an object whose state script can't see. Throws if there can be none. */
export function cloneHostObject(value: object): object {
  // Deno clones such an object, a histogram for one, by a number that would end any other thread.
  if (Object.getOwnPropertySymbols(value).some(({ description }) => description === '[[cloneId]]'))
    throw new TypeError('It can be cloned only within its thread.');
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
