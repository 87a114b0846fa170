import { bufferOver, isBuffer } from '../../platform/values';

type ViewClass = new (buffer: ArrayBufferLike, byteOffset?: number, length?: number) => ArrayBufferView;

/** The kinds with a path of their own. Any other kind is an index into `VIEW_NAMES`. */
export const enum ViewKind {
  Buffer,
  Uint8Array,
  DataView,
}

const VIEW_NAMES = [
  'Buffer',
  'Uint8Array',
  'DataView',
  'Float64Array',
  'Float32Array',
  'Int32Array',
  'Uint32Array',
  'Int16Array',
  'Uint16Array',
  'Int8Array',
  'Uint8ClampedArray',
  'BigInt64Array',
  'BigUint64Array',
  'Float16Array',
];

// Float16Array is missing before Node 24, where no such view can be sent either.
const VIEW_CLASSES = VIEW_NAMES.map((name) => Reflect.get(globalThis, name) as ViewClass);

/** The getter reads an internal slot, so it is right for subclasses and for other realms. */
const { get: typedArrayName } = Object.getOwnPropertyDescriptor(
  Object.getPrototypeOf(Uint8Array.prototype),
  Symbol.toStringTag,
) as { get: (this: ArrayBufferView) => string | undefined };

export function kindOf(view: ArrayBufferView): ViewKind {
  if (isBuffer(view)) return ViewKind.Buffer;
  const name = typedArrayName.call(view);
  return name === undefined ? ViewKind.DataView : VIEW_NAMES.indexOf(name);
}

/** A quick test that the view is of no subclass; it says no for other realms too. */
export function isOrdinaryView(view: ArrayBufferView, kind: ViewKind): boolean {
  return view.constructor === VIEW_CLASSES[kind];
}

/** `length` counts elements. Without one, the view tracks a buffer that can change its size. */
export function createView(
  kind: ViewKind,
  buffer: ArrayBufferLike,
  byteOffset?: number,
  length?: number,
): ArrayBufferView {
  if (kind === ViewKind.Buffer) return bufferOver(buffer, byteOffset, length);
  const Class = VIEW_CLASSES[kind];
  try {
    return new Class(buffer, byteOffset, length);
  } catch (error) {
    if (byteOffset === undefined || length !== undefined) throw error;
    // Node 20 can't make a view that tracks a buffer which has grown to the middle of an element.
    const { BYTES_PER_ELEMENT } = Class as unknown as Uint8ArrayConstructor;
    return new Class(buffer, byteOffset, Math.floor((buffer.byteLength - byteOffset) / BYTES_PER_ELEMENT));
  }
}
