import type { Region } from '../../memory/region';
import { readText } from '../../platform/values';
import { Header, Limit, Tag } from '../format/format';

const { fromCharCode } = String;

/** V8 joins longer strings lazily, which would only put the cost off until the first use. */
const FLAT_LENGTH = 12;

/** A cursor in a message, and how primitives are read from it: the mirror of `Output`. */
export class Input {
  readonly words: Int32Array;

  /** `position` is the next word to read, counted from the start of the region. */
  constructor(
    readonly region: Region,
    public position: number,
  ) {
    this.words = region.words;
  }

  word(): number {
    return this.words[this.position++];
  }

  payload(header: number): number {
    const payload = header >>> Header.PayloadShift;
    return payload === (Header.Overflow as number) ? this.word() >>> 0 : payload;
  }

  float(): number {
    return this.region.floats[this.skipFloats(1)];
  }

  numbers(count: number): number[] {
    const floats = this.region.floats;
    const first = this.skipFloats(count);
    const values = new Array<number>(count);
    for (let index = 0; index < count; index++) values[index] = floats[first + index];
    return values;
  }

  string(): string {
    const header = this.word();
    const length = this.payload(header);
    return tagOf(header) === Tag.Latin1 ? this.latin1(length) : this.utf16(length);
  }

  latin1(length: number): string {
    const first = this.skipBytes(length);
    if (length > FLAT_LENGTH) return readText(this.region.buffer, first, first + length, 'latin1');
    const bytes = this.region.bytes;
    if (length <= 6) return fewCharacters(bytes, first, length);
    return fewCharacters(bytes, first, 6) + fewCharacters(bytes, first + 6, length - 6);
  }

  utf16(length: number): string {
    const first = this.skipBytes(length * 2);
    return readText(this.region.buffer, first, first + length * 2, 'utf16le');
  }

  /** Fills `target` with the next bytes and returns it. */
  fill<Target extends Uint8Array>(target: Target): Target {
    const length = target.length;
    const first = this.skipBytes(length);
    const bytes = this.region.bytes;
    if (length > (Limit.ShortRun as number)) target.set(bytes.subarray(first, first + length));
    else for (let index = 0; index < length; index++) target[index] = bytes[first + index];
    return target;
  }

  private skipBytes(count: number): number {
    const first = this.position * 4;
    this.position += (count + 3) >>> 2;
    return first;
  }

  private skipFloats(count: number): number {
    const first = (this.position + 1) >> 1;
    this.position = (first + count) * 2;
    return first;
  }
}

export function tagOf(header: number): Tag {
  return header & Header.TagMask;
}

/** One call with a fixed number of arguments is by far the quickest way to make a short string. */
function fewCharacters(bytes: Uint8Array, at: number, count: number): string {
  switch (count) {
    case 0:
      return '';
    case 1:
      return fromCharCode(bytes[at]);
    case 2:
      return fromCharCode(bytes[at], bytes[at + 1]);
    case 3:
      return fromCharCode(bytes[at], bytes[at + 1], bytes[at + 2]);
    case 4:
      return fromCharCode(bytes[at], bytes[at + 1], bytes[at + 2], bytes[at + 3]);
    case 5:
      return fromCharCode(bytes[at], bytes[at + 1], bytes[at + 2], bytes[at + 3], bytes[at + 4]);
    default:
      return fromCharCode(
        bytes[at],
        bytes[at + 1],
        bytes[at + 2],
        bytes[at + 3],
        bytes[at + 4],
        bytes[at + 5],
      );
  }
}
