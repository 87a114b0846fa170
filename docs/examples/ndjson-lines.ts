import { createReadStream } from 'node:fs';
import { TextDecoder } from 'node:util';

export interface Line {
  /** From 1, blank lines included. */
  readonly number: number;
  readonly text: string;
}

/** UTF-8, unless a byte-order mark says otherwise. The decoder drops the mark. */
function decoderFor(start: Buffer): TextDecoder {
  const mark = start.toString('hex', 0, 2);
  const encoding = mark === 'fffe' ? 'utf-16le' : mark === 'feff' ? 'utf-16be' : 'utf-8';
  return new TextDecoder(encoding, { fatal: true });
}

/** `number` is the line in which `chunk` begins. No chunk means the end of the file. */
function decode(decoder: TextDecoder, chunk: Buffer | undefined, number: number): string {
  try {
    return decoder.decode(chunk, { stream: chunk !== undefined });
  } catch (cause) {
    // The chunk may begin inside a character, which is no fault.
    const lenient = new TextDecoder(decoder.encoding).decode(chunk, { stream: true }).replace(/^\uFFFD+/, '');
    const before = lenient.slice(0, Math.max(0, lenient.indexOf('\uFFFD')));
    const line = number + before.split('\n').length - 1;
    throw new Error(`line ${line} is not valid ${decoder.encoding}. Save the file as UTF-8.`, { cause });
  }
}

/** The lines that are not blank. A carriage return stays at the end of its line, where JSON ignores it. */
export async function* readLines(path: string): AsyncGenerator<Line> {
  let decoder: TextDecoder | undefined;
  let number = 1;
  let rest = '';
  for await (const chunk of createReadStream(path)) {
    decoder ??= decoderFor(chunk);
    const texts = decode(decoder, chunk, number).split('\n');
    texts[0] = rest + texts[0];
    rest = texts.pop()!;
    for (const text of texts) {
      if (text.trim() !== '') yield { number, text };
      number++;
    }
  }
  if (decoder !== undefined) rest += decode(decoder, undefined, number);
  if (rest.trim() !== '') yield { number, text: rest };
}
