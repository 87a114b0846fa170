import { alignTo8 } from '../../memory/layout';
import type { Region } from '../../memory/region';
import { copyBytes } from '../../platform/values';
import { isWide, writeText } from '../format/text';
import { Refusal } from './refusal';

class Attachment {
  source: string | Uint8Array = '';
  isWide = false;
  byteLength = 0;
  /** The position of the word that points to it. */
  pointer = 0;
}

/** More records than this are let go of after a message. */
const KEPT = 64;

/** The text and binary data of a message. They stay where they are until the message is copied out. */
export class Attachments {
  /** Of all of them, with their padding. */
  byteLength = 0;
  private count = 0;
  private readonly records: Attachment[] = [];

  addText(text: string, pointer: number): void {
    const wide = isWide(text);
    this.add(text, wide, wide ? 2 * text.length : text.length, pointer);
  }

  addBytes(bytes: Uint8Array, pointer: number): void {
    this.add(bytes, false, bytes.length, pointer);
  }

  /** Fills in the pointers, now that the words before the attachments are known to take `offset` bytes. */
  link(words: Int32Array, offset: number): void {
    for (let index = 0; index < this.count; index++) {
      const { source, isWide, byteLength, pointer } = this.records[index];
      if (typeof source !== 'string' && source.length !== byteLength) {
        throw new Refusal('holds a buffer that a getter has detached or resized', 'Send plain data.');
      }
      words[pointer] = isWide ? offset + 1 : offset;
      offset += alignTo8(byteLength);
    }
  }

  /** Stops depending on the sender's buffers, since one of them may be about to be moved. */
  copyBuffers(): void {
    for (const record of this.records.slice(0, this.count)) {
      if (typeof record.source !== 'string') record.source = new Uint8Array(record.source);
    }
  }

  copyTo(region: Region, offset: number): void {
    for (let index = 0; index < this.count; index++) {
      const { source, isWide, byteLength } = this.records[index];
      const end = offset + alignTo8(byteLength);
      // The padding, so that equal values give equal bytes.
      if (end > offset) region.floats[(end >> 3) - 1] = 0;
      if (typeof source !== 'string') copyBytes(source, region.bytes, offset);
      else writeText(region, offset, source, isWide);
      offset = end;
    }
  }

  clear(): void {
    if (this.count === 0) return;
    for (let index = 0; index < this.count; index++) this.records[index].source = '';
    if (this.count > KEPT) this.records.length = KEPT;
    this.count = this.byteLength = 0;
  }

  private add(source: string | Uint8Array, isWide: boolean, byteLength: number, pointer: number): void {
    const record = (this.records[this.count] ??= new Attachment());
    record.source = source;
    record.isWide = isWide;
    record.byteLength = byteLength;
    record.pointer = pointer;
    this.count++;
    // Not `alignTo8`: this one may be beyond 32 bits, and is about to be refused.
    this.byteLength += Math.ceil(byteLength / 8) * 8;
  }
}
