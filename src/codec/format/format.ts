/*
 * A message is one value, written as 32-bit words and padded with zeros to a multiple of 8 bytes.
 * Every value starts with a header word:
 *
 *     bits 6-31: payload     bit 5: referenced     bits 0-4: tag
 *
 * An object met for the second time becomes a Reference to the position of its header, and that
 * header gains the referenced bit. So the decoder remembers only the objects it will need again.
 * Positions count words from the start of the message, which depends on nothing outside itself.
 */

export const enum Header {
  TagMask = 0b11111,
  Referenced = 0b100000,
  PayloadShift = 6,
  /** This payload says that the real one is too large and fills the next word. */
  Overflow = 0x3ffffff,
}

/** Each comment gives the payload, then what follows the header. */
export const enum Tag {
  Undefined,
  Null,
  False,
  True,
  /** NaN has many bit patterns, and equal values must give equal bytes. */
  NaN,
  /** The signed value. */
  SmallInteger,
  /** None; one word. */
  Integer,
  /** None; a double at the next multiple of 8 bytes. */
  Float,
  /** Whether it is negative; its magnitude as a hexadecimal string. */
  BigInt,
  /** Length; a byte for each character. */
  Latin1,
  /** Length; two bytes for each code unit. */
  Utf16,
  /** The position of an earlier object. */
  Reference,
  /** None; a key block, then a value for each key. */
  Record,
  /** The position of an earlier key block; a value for each key. */
  RepeatedRecord,
  /** Count; that many keys and values, alternating. */
  Dictionary,
  /** Length; the elements. */
  Array,
  /** Length; doubles from the next multiple of 8 bytes. */
  NumberArray,
  /** Count; the length, then keys and values. For an array with holes or named properties. */
  IrregularArray,
  /** Size; keys and values, alternating. */
  Map,
  /** Size; the members. */
  Set,
  /** None; the time. */
  Date,
  /** None; the source and the flags. */
  RegExp,
  /** None; the primitive. */
  Boxed,
  /** None; class, name and message, then for each field True or False (enumerable), key and value; Null. */
  Error,
  /** None; the registered name and the plain value. */
  Crossing,
  /** Byte length; the contents of an ArrayBuffer. */
  Bytes,
  /** None; the maximum byte length, then Bytes. */
  ResizableBytes,
  /** An index into the shared buffers that go with the message. */
  Shared,
  /** An index into the objects carried with the message. */
  Carried,
  /** The kind of view; a buffer, all of which it covers. */
  View,
  /** The kind of view; a shared buffer, the byte offset and the length. */
  SharedView,
}

/** A key block is a hash of its keys, its own length in words, then the keys as strings. */
export const enum KeyBlock {
  Hash,
  Length,
  Keys,
}

export const enum Limit {
  /** Levels of nesting. Decoding this many takes about half of the main thread's stack. */
  Depth = 1024,
  /** Keeps every byte offset within a signed 32-bit integer. */
  MessageBytes = 0x7ffffff8,
  /** From this size, binary data is cheaper to hand over by port than to copy in and out of a message. */
  CarriedBytes = 32768,
  /** Up to this many characters or bytes, a loop beats a call into the runtime. */
  ShortRun = 32,
}

/** A message that owns its memory. It can be given to `postMessage`. */
export interface Packet {
  bytes: ArrayBuffer;
  shared: SharedArrayBuffer[];
  carried: unknown[];
}
