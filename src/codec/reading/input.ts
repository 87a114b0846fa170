import type { Region } from '../../memory/region';
import { copyBytes, noteAllocation } from '../../platform/values';
import { Header, Limit, Tag } from '../format/format';
import { readText } from '../format/text';
import { recentKeys } from './recent-keys';

const { fromCharCode } = String;

/** A cursor in a message, and how primitives are read from it: the mirror of `Output`. */
export class Input {
  readonly words: Int32Array;
  /** The next word to read, counted from the start of the region. */
  position: number;
  /** The current run of strings, and how much of it has been read. */
  private run = '';
  private runOffset = 0;

  /** `start` is the position of the message's first word. */
  constructor(
    readonly region: Region,
    readonly start: number,
  ) {
    this.words = region.words;
    this.position = start;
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
    const tag = tagOf(header);
    if (tag === Tag.RunText) return this.runText(header >>> Header.PayloadShift);
    const length = this.payload(header);
    if (tag === Tag.Latin1) return this.latin1(length);
    return tag === Tag.Utf16 ? this.utf16(length) : this.attachedText(length);
  }

  /** As `string`, for the name of a property. */
  key(): string {
    const { words, position } = this;
    const header = words[position];
    const length = header >>> Header.PayloadShift;
    if (tagOf(header) !== Tag.Latin1 || length > (Limit.InlineKey as number)) return this.string();
    const count = 1 + ((length + 3) >> 2);
    const known = recentKeys.find(words, position, count);
    this.position += known === undefined ? 1 : count;
    return known ?? recentKeys.keep(this.latin1(length));
  }

  /** V8 joins strings of up to 12 characters at once, and longer ones only when they are used. */
  latin1(length: number): string {
    const first = this.skipBytes(length);
    if (length > (Limit.InlineText as number)) return this.region.text.latin1Slice(first, first + length);
    const bytes = this.region.bytes;
    if (length <= 6) return fewCharacters(bytes, first, length);
    return fewCharacters(bytes, first, 6) + fewCharacters(bytes, first + 6, length - 6);
  }

  utf16(length: number): string {
    const first = this.skipBytes(2 * length);
    return this.region.text.ucs2Slice(first, first + 2 * length);
  }

  runText(payload: number): string {
    if (payload & 1) {
      this.run = this.attachedText(this.word());
      this.runOffset = 0;
    }
    return this.run.substring(this.runOffset, (this.runOffset += payload >> 1));
  }

  attachedText(length: number): string {
    return readText(this.region, this.start * 4, this.word(), length);
  }

  /** Fills `target` with the next bytes and returns it. */
  fill<Target extends Uint8Array>(target: Target, tag: Tag): Target {
    const length = target.length;
    const first = tag === Tag.Bytes ? this.skipBytes(length) : this.start * 4 + this.word();
    const bytes = this.region.bytes;
    noteAllocation(length);
    if (length > (Limit.LoopedBytes as number)) copyBytes(bytes.subarray(first, first + length), target, 0);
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
