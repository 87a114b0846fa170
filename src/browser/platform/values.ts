import type { brands as realBrands, NativeView } from '../../platform/values';

/** A test that calls a built-in's own method, which throws for anything else. The tag spares most values that. */
function brandOf<T>(
  Class: { readonly name: string; readonly prototype: object } | undefined,
  member: string,
): (value: unknown) => value is T {
  const descriptor = Class && Object.getOwnPropertyDescriptor(Class.prototype, member);
  const { get, value: method = get } = (descriptor ?? {}) as Record<string, (() => unknown) | undefined>;
  return (value): value is T => {
    if (method === undefined || typeof value !== 'object') return false;
    try {
      if (!(value instanceof (Class as typeof Object)) && !hasTag(value, Class!.name)) return false;
      method.call(value);
      return true;
    } catch {
      return false;
    }
  };
}

function hasTag(value: unknown, tag: string): boolean {
  return Object.prototype.toString.call(value) === `[object ${tag}]`;
}

/** For what has no method that can be tried harmlessly. A revoked Proxy throws at either question. */
function looksLike(value: unknown, Class: typeof Error | typeof Promise): boolean {
  try {
    return typeof value === 'object' && (value instanceof Class || hasTag(value, Class.name));
  } catch {
    return false;
  }
}

/* eslint-disable @typescript-eslint/no-wrapper-object-types -- these are about boxes */
const boxes = {
  isBooleanObject: brandOf<Boolean>(Boolean, 'valueOf'),
  isNumberObject: brandOf<Number>(Number, 'valueOf'),
  isStringObject: brandOf<String>(String, 'valueOf'),
  isSymbolObject: brandOf<Symbol>(Symbol, 'valueOf'),
  isBigIntObject: brandOf<BigInt>(BigInt, 'valueOf'),
};
/* eslint-enable @typescript-eslint/no-wrapper-object-types */

export const brands: typeof realBrands = {
  ...boxes,
  isBoxedPrimitive: (value): value is never => Object.values(boxes).some((isBox) => isBox(value)),
  isArrayBuffer: brandOf(ArrayBuffer, 'byteLength'),
  // The class exists only on a page that is isolated by its headers.
  isSharedArrayBuffer: brandOf(globalThis.SharedArrayBuffer, 'byteLength'),
  isAnyArrayBuffer: (value): value is ArrayBuffer =>
    brands.isArrayBuffer(value) || brands.isSharedArrayBuffer(value),
  isDate: brandOf(Date, 'getTime'),
  isMap: brandOf(Map, 'size'),
  isSet: brandOf(Set, 'size'),
  isRegExp: brandOf(RegExp, 'source'),
  isNativeError: (value): value is Error => looksLike(value, Error),
  isPromise: (value): value is Promise<unknown> => looksLike(value, Promise),
  /** Script can't tell, so a Proxy is read like any object. */
  isProxy: () => false,
};

export function isBuffer(): boolean {
  return false;
}

export const bufferPrototype: unknown = undefined;

export function noteAllocation(): void {}

export function allocateBuffer(byteLength: number): Uint8Array<ArrayBuffer> {
  return new Uint8Array(byteLength);
}

export function bufferOver(memory: ArrayBufferLike, byteOffset?: number, byteLength?: number): Uint8Array {
  return new Uint8Array(memory, byteOffset, byteLength);
}

/** Script can't ask. A view that reaches the end of a resizable buffer was most likely made with no length. */
export function tracksLength({ buffer, byteOffset, byteLength }: ArrayBufferView): boolean {
  return byteOffset + byteLength === buffer.byteLength;
}

/** How many arguments a call is given at most, to spare a worker's small stack. */
const LONGEST_CALL = 2048;

/** `TextDecoder` won't do: its Latin-1 is Windows-1252, and it replaces lone surrogates. */
function textOf(units: Uint8Array | Uint16Array): string {
  let text = '';
  for (let at = 0; at < units.length; at += LONGEST_CALL)
    text += String.fromCharCode.apply(
      undefined,
      units.subarray(at, at + LONGEST_CALL) as unknown as number[],
    );
  return text;
}

function write(text: string, units: Uint8Array | Uint16Array): number {
  for (let index = 0; index < units.length; index++) units[index] = text.charCodeAt(index);
  return units.byteLength;
}

export function nativeViewOf(memory: ArrayBufferLike): NativeView {
  return {
    latin1Write: (text, start, byteLength) => write(text, new Uint8Array(memory, start, byteLength)),
    ucs2Write: (text, start, byteLength) => write(text, new Uint16Array(memory, start, byteLength / 2)),
    latin1Slice: (start, end) => textOf(new Uint8Array(memory, start, end - start)),
    ucs2Slice: (start, end) => textOf(new Uint16Array(memory, start, (end - start) / 2)),
  };
}

export function copyBytes(source: Uint8Array, target: Uint8Array, offset: number): void {
  target.set(source, offset);
}

/** Can't tell. */
export function showsOnlyElements(): boolean {
  return false;
}

/** The runtime's own classes are known by their native code. This is for their subclasses. */
export function isKnownHostObject(value: object): boolean {
  return [Blob, WeakMap, WeakSet].some((Class) => value instanceof Class);
}

export function cloneHostObject(value: object): object {
  return structuredClone(value);
}

export function takeOwnership(buffer: ArrayBuffer): ArrayBuffer {
  try {
    return structuredClone(buffer, { transfer: [buffer] });
  } catch {
    // WebAssembly's memory, for one, may not be detached.
    return buffer.slice(0);
  }
}
