import { Region } from '../../memory/region';
import { copyBytes } from '../../platform/values';
import { Constant, Header, Limit, Tag } from '../format/format';
import { isWide, writeText } from '../format/text';
import { Attachments } from './attachments';
import { Refusal } from './refusal';

const INITIAL_BYTES = 1024;
const RETAINED_BYTES = 256 * 1024;
const NO_RUN = -1;
/** Up to this many words, a loop beats making a subarray to copy from. */
const LOOPED_WORDS = 128;

/** A growing message, and how primitives are written to it. Every byte below `position` is set. */
export class Output {
  /** The next word to write. */
  position = 0;
  readonly attachments = new Attachments();
  private region = new Region(new ArrayBuffer(INITIAL_BYTES));
  private words = this.region.words;
  private byteLimit: number = Limit.MessageBytes;
  /** The most words there may be, beside the attachments so far. */
  private limit = Limit.MessageBytes >> 2;
  /** The lesser of the limit and the capacity, so that one comparison guards both. */
  private end = this.words.length;
  /** The strings of the open run, and the position of the two words that will describe it. */
  private run = '';
  private runAt = NO_RUN;

  constructor(private readonly isCompact: boolean) {}

  restart(byteLimit: number): void {
    this.position = 0;
    this.dropSources();
    this.byteLimit = byteLimit < (Limit.MessageBytes as number) ? byteLimit & ~7 : Limit.MessageBytes;
    this.setLimit(this.byteLimit >> 2);
  }

  /** Pads the message and returns its length in bytes. */
  finish(): number {
    if (this.runAt !== NO_RUN) this.endRun();
    if (this.position & 1) this.words[this.position++] = 0;
    this.attachments.link(this.words, this.position << 2);
    return this.byteLength;
  }

  /** For a finished message. `byteOffset` is a multiple of 8. */
  copyTo(region: Region, byteOffset: number): void {
    const { words: source, position: count } = this;
    const target = region.words;
    const start = byteOffset >>> 2;
    if (count > LOOPED_WORDS) copyBytes(this.region.bytes.subarray(0, count << 2), region.bytes, byteOffset);
    else for (let index = 0; index < count; index++) target[start + index] = source[index];
    this.attachments.copyTo(region, byteOffset + (count << 2));
  }

  /** Lets go of the message, and of the scratch memory if a large one made it grow. */
  release(): void {
    this.dropSources();
    if (this.words.length > RETAINED_BYTES >> 2) this.adopt(new Region(new ArrayBuffer(INITIAL_BYTES)));
  }

  /** For a compact one. */
  copyOfWords(): Int32Array {
    return this.words.slice(0, this.position);
  }

  /** Gives up now if `count` more words would pass the limit. */
  expect(count: number): void {
    if (this.position + count > this.limit) throw Refusal.tooLarge(this.byteLimit);
  }

  /** So far, apart from an open run. */
  get byteLength(): number {
    return this.position * 4 + this.attachments.byteLength;
  }

  get hasCallersLimit(): boolean {
    return this.byteLimit < (Limit.MessageBytes as number);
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
    if (value !== value) return this.header(Tag.Constant, Constant.NaN);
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
    const { length } = text;
    if (this.isCompact) this.compactString(text);
    else if (length >= (Limit.LongText as number)) this.longString(text);
    else if (length > (Limit.InlineText as number) || this.runAt !== NO_RUN || !this.inlineString(text))
      this.addToRun(text);
  }

  key(text: string): void {
    if (text.length > (Limit.InlineKey as number) || !this.inlineString(text)) this.string(text);
  }

  bytes(source: Uint8Array): void {
    const length = source.length;
    if (length >= (Limit.AttachedBytes as number) && !this.isCompact) {
      this.header(Tag.AttachedBytes, length);
      this.attachments.addBytes(source, this.claim(1));
      return this.countAttachments();
    }
    this.header(Tag.Bytes, length);
    const first = this.claimBytes(length);
    const bytes = this.region.bytes;
    if (length > (Limit.LoopedBytes as number)) return bytes.set(source, first);
    for (let index = 0; index < length; index++) bytes[first + index] = source[index];
  }

  /** False, with nothing written, unless it is all Latin-1. */
  private inlineString(text: string): boolean {
    const { length } = text;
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
    if (allBits > 0xff) this.position = start;
    return allBits <= 0xff;
  }

  private compactString(text: string): void {
    if (text.length <= (Limit.InlineKey as number) && this.inlineString(text)) return;
    this.expect(text.length >> 2);
    const wide = isWide(text);
    this.header(wide ? Tag.Utf16 : Tag.Latin1, text.length);
    const first = this.claimBytes(wide ? 2 * text.length : text.length);
    writeText(this.region, first, text, wide);
  }

  private longString(text: string): void {
    this.expect(text.length >> 2);
    this.header(Tag.LongText, text.length);
    this.attachments.addText(text, this.claim(1));
    this.countAttachments();
  }

  private addToRun(text: string): void {
    if (this.run.length + text.length > (Limit.RunText as number)) this.endRun();
    const begins = this.runAt === NO_RUN;
    this.word(((2 * text.length + (begins ? 1 : 0)) << Header.PayloadShift) | Tag.RunText);
    if (begins) this.runAt = this.claim(2);
    this.run += text;
  }

  private endRun(): void {
    // V8 joins the pieces for this. A regular expression would have it done by a slower way.
    this.run.charCodeAt(0);
    this.words[this.runAt] = this.run.length;
    this.attachments.addText(this.run, this.runAt + 1);
    this.run = '';
    this.runAt = NO_RUN;
    this.countAttachments();
  }

  private countAttachments(): void {
    this.setLimit(Math.max(0, this.byteLimit - this.attachments.byteLength) >> 2);
    this.expect(0);
  }

  private setLimit(limit: number): void {
    this.limit = limit;
    this.end = Math.min(limit, this.words.length);
  }

  private dropSources(): void {
    this.attachments.clear();
    this.run = '';
    this.runAt = NO_RUN;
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
    this.setLimit(this.limit);
  }
}
