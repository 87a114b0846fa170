/*
 * A value as it is kept in Redis: JSON, in which every array is a tag and its operands. docs/bullmq.md gives
 * the tags. Stored values outlive a deploy, so a tag never changes its meaning.
 */

export type Stored = null | boolean | number | string | Stored[];

/** Objects within objects. The local codec allows as many. */
export const DEEPEST = 1024;

export const VIEW_TYPES = [
  'Buffer',
  'DataView',
  'Int8Array',
  'Uint8Array',
  'Uint8ClampedArray',
  'Int16Array',
  'Uint16Array',
  'Int32Array',
  'Uint32Array',
  'BigInt64Array',
  'BigUint64Array',
  'Float16Array',
  'Float32Array',
  'Float64Array',
];

/** The numbers that JSON lacks. */
export const SPECIAL_NUMBERS = ['-0', 'NaN', 'Infinity', '-Infinity'];
