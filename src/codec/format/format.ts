/*
 * A message is one value, written as 32-bit words and padded with zeros to a multiple of 8 bytes.
 * Every value starts with a header word:
 *
 *     bits 6-31: payload     bit 5: referenced     bits 0-4: tag
 *
 * An object met for the second time becomes a Reference to the position of its header, and that
 * header gains the referenced bit. So the decoder remembers only the objects it will need again.
 * Positions count words from the start of the message, which depends on nothing outside itself.
 *
 * Text and larger binary data follow the words, as attachments, so that they are copied once: from where they are
 * to where the message goes. A word points to one by its byte offset in the message, a multiple of 8, plus 1 for
 * text that has two bytes for each code unit rather than one.
 *
 * Making a string from bytes costs a call into the runtime, and cutting one from another string costs far less. So
 * the shorter strings of a message are joined into runs, and each run is one attachment.
 *
 * A compact message has no attachments. It is smaller, and its bytes depend on nothing but its value.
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
  /** A `Constant`. */
  Constant,
  False,
  True,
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
  /** Length; a pointer to an attachment. */
  LongText,
  /** Twice the length, plus 1 if it begins a run; in that case the run's length and a pointer to it. */
  RunText,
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
  /** Byte length; a pointer to the contents of an ArrayBuffer. */
  AttachedBytes,
  /** None; the maximum byte length, then Bytes. */
  ResizableBytes,
  /** An index into the shared buffers that go with the message. */
  Shared,
  /** An index into the objects carried with the message. */
  Carried,
  /** The kind of view; a buffer, all of which it covers. */
  View,
  /** The kind of view; a shared or resizable buffer, the byte offset, and the length unless it follows the buffer's. */
  PlacedView,
}

/** NaN has many bit patterns, and equal values must give equal bytes. */
export const enum Constant {
  Undefined,
  Null,
  NaN,
}

/** A key block is a hash of its keys, its own length in words, then the keys as inline strings. */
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
  /** Once a message would pass this size, each buffer of `CarriedBytes` or more is handed over by port instead. */
  BytesBeforeCarrying = 8 << 20,
  CarriedBytes = 32768,
  AttachedBytes = 128,
  /** Up to this many bytes, a loop beats a call into the runtime. */
  LoopedBytes = 32,
  /** Up to this many characters, a string is written among the words, unless a run has begun. */
  InlineText = 12,
  /** The same for the name of a property in a dictionary, run or not. */
  InlineKey = 28,
  LongText = 256,
  /** A string that is cut from a run keeps all of it in memory, so runs are no longer than this. */
  RunText = 1000,
}

/** What goes with a message, and only a port can carry. The message refers to each by its index. */
export interface Companions {
  shared: SharedArrayBuffer[];
  carried: unknown[];
}

/** A message that owns its memory. It can be given to `postMessage`. */
export interface Packet extends Companions {
  bytes: ArrayBuffer;
}
