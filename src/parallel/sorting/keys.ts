/*
 * Elements are sorted as keys: unsigned integers of the same width, whose order is that of the array's own `sort()`.
 * A key of 64 bits is two words, since arithmetic on bigints would allocate. Words of 32 bits are held as signed ones,
 * which V8 never has to box.
 */

export type Words = Uint8Array | Uint16Array | Int32Array;

/** Which word of a 64-bit key is the more significant, on this machine. */
export const HIGH = new Uint8Array(Uint16Array.of(1).buffer)[0];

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
  const Class = size === 1 ? Uint8Array : size === 2 ? Uint16Array : Int32Array;
  return new Class(buffer as ArrayBuffer, byteOffset, byteLength / Class.BYTES_PER_ELEMENT);
}

/** In place. The sign bit is turned over, and in a negative float all the others too. Every NaN counts as positive. */
export function toKeys(words: Words, { size, isSigned, infinity }: KeyFormat): void {
  if (!isSigned) return;
  const isWide = size === 8;
  const signAt = Math.min(8 * size, 32) - 1;
  const sign = 1 << signAt;
  const toLow = 1 - 2 * HIGH;
  for (let at = isWide ? HIGH : 0; at < words.length; at += isWide ? 2 : 1) {
    const word = words[at];
    const magnitude = word & ~sign;
    if (infinity === 0) {
      words[at] = word ^ sign;
    } else if (magnitude >= infinity && (magnitude > infinity || (isWide && words[at + toLow] !== 0))) {
      words[at] = word | sign;
    } else {
      // Without a branch, which would be guessed wrongly half the time.
      const flip = (word << (31 - signAt)) >> 31;
      words[at] = word ^ (flip | sign);
      if (isWide) words[at + toLow] ^= flip;
    }
  }
}

export function fromKeys(words: Words, { size, isSigned, infinity }: KeyFormat): void {
  if (!isSigned) return;
  const isWide = size === 8;
  const sign = 1 << (Math.min(8 * size, 32) - 1);
  const toLow = 1 - 2 * HIGH;
  for (let at = isWide ? HIGH : 0; at < words.length; at += isWide ? 2 : 1) {
    const word = words[at];
    const flip = infinity === 0 || (word & sign) !== 0 ? 0 : -1;
    words[at] = word ^ (flip | sign);
    if (isWide) words[at + toLow] ^= flip;
  }
}
