/*
 * Elements are sorted as keys: unsigned integers of the same width, whose order is that of the array's own `sort()`.
 * A key of 64 bits is two words, since arithmetic on bigints would allocate.
 */

export type Words = Uint8Array | Uint16Array | Uint32Array;

/** Which word of a 64-bit key is the more significant. */
export const HIGH = new Uint8Array(Uint16Array.of(1).buffer)[0];
export const LOW = 1 - HIGH;

export interface KeyFormat {
  /** Of an element, in bytes. */
  readonly size: number;
  readonly isSigned: boolean;
  /** For a float: the most significant word of Infinity. Otherwise 0. */
  readonly infinity: number;
}

const INFINITIES: Partial<Record<number, number>> = { 2: 0x7c00, 4: 0x7f800000, 8: 0x7ff00000 };

/** `type` is the name of a typed array's class. */
export function formatOf(type: string): KeyFormat {
  const [, kind, bits] = /^(?:Big)?(Int|Uint|Float)(8|16|32|64)/.exec(type) ?? [];
  if (kind === undefined) throw new TypeError(`parallel.sort knows no typed array called ${type}.`);
  const size = Number(bits) / 8;
  return { size, isSigned: kind !== 'Uint', infinity: kind === 'Float' ? INFINITIES[size]! : 0 };
}

export function wordsOf({ buffer, byteOffset, byteLength }: Uint8Array, { size }: KeyFormat): Words {
  const Class = size === 1 ? Uint8Array : size === 2 ? Uint16Array : Uint32Array;
  return new Class(buffer as ArrayBuffer, byteOffset, byteLength / Class.BYTES_PER_ELEMENT);
}

/** In place. Every NaN comes last, and -0 before 0. */
export function toKeys(words: Words, { size, isSigned, infinity }: KeyFormat): void {
  if (!isSigned) return;
  const isWide = size === 8;
  const sign = isWide ? 1 << 31 : 1 << (8 * size - 1);
  for (let at = 0; at < words.length; at += isWide ? 2 : 1) {
    const top = isWide ? at + HIGH : at;
    const word = words[top];
    const magnitude = word & ~sign;
    if (infinity === 0) {
      words[top] = word ^ sign;
    } else if (magnitude > infinity || (isWide && magnitude === infinity && words[at + LOW] !== 0)) {
      words[top] = word | sign;
    } else {
      // Without a branch, which would be guessed wrongly half the time.
      const flip = -((word & sign) >>> (isWide ? 31 : 8 * size - 1));
      words[top] = word ^ (flip | sign);
      if (isWide) words[at + LOW] ^= flip;
    }
  }
}

export function fromKeys(words: Words, { size, isSigned, infinity }: KeyFormat): void {
  if (!isSigned) return;
  const isWide = size === 8;
  const sign = isWide ? 1 << 31 : 1 << (8 * size - 1);
  for (let at = 0; at < words.length; at += isWide ? 2 : 1) {
    const top = isWide ? at + HIGH : at;
    const word = words[top];
    const flip = infinity === 0 || (word & sign) !== 0 ? 0 : -1;
    words[top] = word ^ (flip | sign);
    if (isWide) words[at + LOW] ^= flip;
  }
}
