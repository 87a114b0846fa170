import { alignTo8 } from '../../memory/layout';
import type { Region } from '../../memory/region';
import { Header, Limit, Tag } from './format';

/*
 * A message that is one string, written and read with no encoder or decoder, which would take as long as the
 * copy. It is a `Tag.LongText` with its attachment, so the decoder reads it too.
 */

const BEYOND_LATIN1 = /[\u0100-\uffff]/;
const HEADER_BYTES = 8;
/** Far below the lengths at which a header overflows or a message is too large. */
const LONGEST = 1 << 22;

/** Whether some code unit needs two bytes. It takes no time for a string that V8 keeps in one byte each. */
export function isWide(text: string): boolean {
  return BEYOND_LATIN1.test(text);
}

export function isLoneText(value: unknown): value is string {
  return typeof value === 'string' && value.length > (Limit.InlineText as number) && value.length <= LONGEST;
}

export function loneTextBytes(text: string, wide: boolean): number {
  return HEADER_BYTES + alignTo8(wide ? 2 * text.length : text.length);
}

export function writeLoneText(region: Region, offset: number, text: string, wide: boolean): void {
  region.words[offset >> 2] = (text.length << Header.PayloadShift) | Tag.LongText;
  region.words[(offset >> 2) + 1] = wide ? HEADER_BYTES + 1 : HEADER_BYTES;
  writeText(region, offset + HEADER_BYTES, text, wide);
}

export function writeText({ text: view }: Region, offset: number, text: string, wide: boolean): void {
  if (wide) view.ucs2Write(text, offset, 2 * text.length);
  else view.latin1Write(text, offset, text.length);
}

/** `message` is the byte offset of the message that `pointer` is in. */
export function readText({ text: view }: Region, message: number, pointer: number, length: number): string {
  const first = message + (pointer & ~1);
  return pointer & 1 ? view.ucs2Slice(first, first + 2 * length) : view.latin1Slice(first, first + length);
}
