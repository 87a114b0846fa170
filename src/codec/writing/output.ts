import { Region } from '../../memory/region';
import { writeText } from '../../platform/values';
import { Header, Limit, Tag } from '../format/format';
import { Refusal } from './refusal';

const INITIAL_BYTES = 1024;
const RETAINED_BYTES = 256 * 1024;
const BEYOND_LATIN1 = /[\u0100-\uffff]/;

/** A growing run of words, and how primitives are written to it. Every byte below `position` is set. */
export class Output {
  region = new Region(new ArrayBuffer(INITIAL_BYTES));
  /** The next word to write. */
  position = 0;
  private words = this.region.words;
  /** The most words the message may have. */
  private limit = Limit.MessageBytes >> 2;
  /** The lesser of the limit and the capacity, so that one comparison guards both. */
  private end = this.words.length;

  restart(byteLimit: number): void {
    this.position = 0;
    this.limit = byteLimit < (Limit.MessageBytes as number) ? (byteLimit >> 3) << 1 : Limit.MessageBytes >> 2;
    this.end = Math.min(this.limit, this.words.length);
  }

  /** Pads the message and returns its length in bytes. */
  finish(): number {
    if (this.position & 1) this.words[this.position++] = 0;
    return this.position << 2;
  }

  shrink(): void {
    if (this.words.length > RETAINED_BYTES >> 2) this.adopt(new Region(new ArrayBuffer(INITIAL_BYTES)));
  }

  /** Gives up now if `count` more words would pass the limit. */
  expect(count: number): void {
    if (this.position + count > this.limit) throw Refusal.tooLarge(this.limit * 4);
  }

  get hasCallersLimit(): boolean {
    return this.limit < Limit.MessageBytes >> 2;
  }

  header(tag: Tag, payload: number): void {
    if (payload < (Header.Overflow as number)) return this.word((payload << Header.PayloadShift) | tag);
    this.word((Header.Overflow << Header.PayloadShift) | tag);
    this.word(payload);
  }

  word(word: number): void {
    const at = this.claim(1);
    this.words[at] = word;
  }

  block(block: Int32Array): void {
    const count = block.length;
    const at = this.claim(count);
    const words = this.words;
    for (let index = 0; index < count; index++) words[at + index] = block[index];
  }

  markReferenced(position: number): void {
    this.words[position] |= Header.Referenced;
  }

  number(value: number): void {
    if ((value | 0) === value && (value !== 0 || 1 / value > 0)) {
      const shifted = value << Header.PayloadShift;
      if (shifted >> Header.PayloadShift === value) return this.word(shifted | Tag.SmallInteger);
      this.word(Tag.Integer);
      return this.word(value);
    }
    if (value !== value) return this.word(Tag.NaN);
    this.word(Tag.Float);
    const at = this.claimFloats(1);
    this.region.floats[at] = value;
  }

  numbers(values: readonly number[]): void {
    const count = values.length;
    this.header(Tag.NumberArray, count);
    const at = this.claimFloats(count);
    const floats = this.region.floats;
    for (let index = 0; index < count; index++) floats[at + index] = values[index];
  }

  bigint(value: bigint): void {
    this.header(Tag.BigInt, value < 0n ? 1 : 0);
    this.string((value < 0n ? -value : value).toString(16));
  }

  string(text: string): void {
    const length = text.length;
    if (length > (Limit.ShortRun as number)) return this.longString(text);
    const start = this.claim(1 + ((length + 3) >> 2));
    const { words, bytes } = this.region;
    words[this.position - 1] = 0;
    words[start] = (length << Header.PayloadShift) | Tag.Latin1;
    const first = (start + 1) << 2;
    let allBits = 0;
    for (let index = 0; index < length; index++) {
      const code = text.charCodeAt(index);
      allBits |= code;
      bytes[first + index] = code;
    }
    if (allBits <= 0xff) return;
    this.position = start;
    this.longString(text);
  }

  bytes(source: Uint8Array): void {
    const length = source.length;
    this.header(Tag.Bytes, length);
    const first = this.claimBytes(length);
    const bytes = this.region.bytes;
    if (length > (Limit.ShortRun as number)) return bytes.set(source, first);
    for (let index = 0; index < length; index++) bytes[first + index] = source[index];
  }

  private longString(text: string): void {
    this.expect(text.length >> 2);
    const wide = BEYOND_LATIN1.test(text);
    const byteLength = wide ? text.length * 2 : text.length;
    this.header(wide ? Tag.Utf16 : Tag.Latin1, text.length);
    const first = this.claimBytes(byteLength);
    writeText(this.region.buffer, first, byteLength, text, wide ? 'utf16le' : 'latin1');
  }

  /** Returns the index of the first word. It may replace the region, so read that afterwards. */
  private claim(count: number): number {
    const at = this.position;
    if (at + count > this.end) this.grow(count);
    this.position = at + count;
    return at;
  }

  private claimFloats(count: number): number {
    if (this.position & 1) this.word(0);
    return this.claim(count * 2) >> 1;
  }

  private claimBytes(count: number): number {
    const at = this.claim(Math.ceil(count / 4));
    if (count > 0) this.words[this.position - 1] = 0;
    return at << 2;
  }

  private grow(count: number): void {
    this.expect(count);
    const wanted = Math.max(this.position + count + (INITIAL_BYTES >> 2), this.words.length * 2);
    const larger = new Region(new ArrayBuffer((Math.min(wanted, this.limit) >> 1) * 8));
    larger.words.set(this.words.subarray(0, this.position));
    this.adopt(larger);
  }

  private adopt(region: Region): void {
    this.region = region;
    this.words = region.words;
    this.end = Math.min(this.limit, this.words.length);
  }
}
