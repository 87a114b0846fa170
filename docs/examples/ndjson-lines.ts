import { createReadStream } from 'node:fs';
import { pipeline } from 'node:stream';
import { TextDecoder } from 'node:util';
import { createGunzip } from 'node:zlib';

export interface Line {
  /** From 1, blank lines included. */
  readonly number: number;
  readonly text: string;
}

type Chunks = AsyncIterableIterator<Buffer>;
type Encoding = 'utf-8' | 'utf-16le' | 'utf-16be';

/** Says what is wrong with the line that is being read. */
class BadText extends Error {}

/** Each by the first bytes of a file, in hexadecimal. */
const GZIP = /^1f8b/;
const ARCHIVES = { zip: /^504b0304/, bzip2: /^425a68/, xz: /^fd377a58/, zstd: /^28b52ffd/ };
/** Without a byte-order mark, the zeros show the encoding, since JSON starts with an ASCII character. */
const UTF_32 = /^(fffe0000|0000feff|..000000|000000..)/;
const UTF_16LE = /^(fffe|..00)/;
const UTF_16BE = /^(feff|00)/;

/** The first four bytes in hexadecimal, and all the chunks again. A pipe may give one byte at a time. */
async function peek(source: AsyncIterable<Buffer>): Promise<[string, Chunks]> {
  const iterator = source[Symbol.asyncIterator]();
  let head = Buffer.alloc(0);
  while (head.length < 4) {
    const { done, value } = await iterator.next();
    if (done) break;
    head = Buffer.concat([head, value]);
  }
  async function* again(): Chunks {
    yield head;
    yield* { [Symbol.asyncIterator]: () => iterator };
  }
  return [head.toString('hex', 0, 4), again()];
}

async function* gunzip(chunks: Chunks): Chunks {
  try {
    // An error also destroys the last stream, and so is thrown here.
    yield* pipeline(chunks, createGunzip(), () => {});
  } catch (cause) {
    const { code = '', message } = cause as NodeJS.ErrnoException;
    if (!code.startsWith('Z_')) throw cause;
    throw new Error(`the gzip data is damaged or cut short: ${message}.`, { cause });
  }
}

function encodingOf(start: string): Encoding {
  for (const [name, pattern] of Object.entries(ARCHIVES)) {
    if (pattern.test(start)) throw new Error(`it is a ${name} file. Unpack it, or use gzip.`);
  }
  if (UTF_32.test(start)) throw new Error('it is in UTF-32, or no text at all. Save the file as UTF-8.');
  return UTF_16LE.test(start) ? 'utf-16le' : UTF_16BE.test(start) ? 'utf-16be' : 'utf-8';
}

/** The whole characters of `bytes`, which begin with one. Gives `undefined` if there is a bad one. */
function decode(bytes: Buffer, encoding: Encoding): string | undefined {
  try {
    return new TextDecoder(encoding, { fatal: true, ignoreBOM: true }).decode(bytes, { stream: true });
  } catch {
    return undefined;
  }
}

/** A decoder doesn't say where it failed, and U+FFFD in a lenient one's text may have been in the file. */
function textBeforeFault(bytes: Buffer, encoding: Encoding): string {
  let [good, bad] = [0, bytes.length];
  while (bad - good > 1) {
    const middle = (good + bad) >> 1;
    if (decode(bytes.subarray(0, middle), encoding) === undefined) bad = middle;
    else good = middle;
  }
  return decode(bytes.subarray(0, good), encoding)!;
}

async function* decodeAll(chunks: Chunks, encoding: Encoding): AsyncGenerator<string> {
  let unread: Buffer = Buffer.alloc(0);
  for await (const chunk of chunks) {
    unread = unread.length === 0 ? chunk : Buffer.concat([unread, chunk]);
    const text = decode(unread, encoding);
    yield text ?? textBeforeFault(unread, encoding);
    if (text === undefined) throw new BadText(`is not valid ${encoding}. Save the file as UTF-8.`);
    unread = unread.subarray(Buffer.byteLength(text, encoding === 'utf-8' ? 'utf8' : 'utf16le'));
  }
  if (unread.length > 0) throw new BadText(`is not valid ${encoding}: the file ends inside a character.`);
}

/** The text of a file in UTF-8 or UTF-16, gzipped or not, in pieces. Its first bytes say which, not its name. */
async function* readText(path: string): AsyncGenerator<string> {
  const file = createReadStream(path);
  try {
    let [start, chunks] = await peek(file);
    if (GZIP.test(start)) [start, chunks] = await peek(gunzip(chunks));
    yield* decodeAll(chunks, encodingOf(start));
  } finally {
    file.destroy();
  }
}

/** Files that were joined keep their byte-order marks, and DOS ends a file with Ctrl-Z. */
function withoutMarks(text: string): string {
  return text.slice(text.startsWith('\uFEFF') ? 1 : 0, text.endsWith('\x1A') ? -1 : undefined);
}

/** Some lines of such a file are JSON by themselves, and would pass for records. */
function checkIsNoDocument(firstLine: string): void {
  if (!/^\s*([[{]|\[\s*\{|\[.*,)\s*$/.test(firstLine)) return;
  throw new BadText("starts a JSON document of many lines. Put each record on one, as jq -c '.[]' does.");
}

/** The lines that are not blank. LF, CRLF and CR each end a line. */
export async function* readLines(path: string): AsyncGenerator<Line> {
  let number = 1;
  let rest = '';
  let isFirst = true;
  let followsReturn = false;
  try {
    for await (const piece of readText(path)) {
      if (piece === '') continue;
      const texts = piece.split(piece.includes('\r') ? /\r\n?|\n/ : '\n');
      // The two halves of a CRLF may come in different pieces.
      if (followsReturn && piece.startsWith('\n')) texts.shift();
      followsReturn = piece.endsWith('\r');
      texts[0] = rest + texts[0];
      rest = texts.pop()!;
      for (const text of texts.map(withoutMarks)) {
        if (text.trim() !== '') {
          if (isFirst) checkIsNoDocument(text);
          isFirst = false;
          yield { number, text };
        }
        number++;
      }
    }
  } catch (error) {
    throw error instanceof BadText ? new Error(`line ${number} ${error.message}`, { cause: error }) : error;
  }
  rest = withoutMarks(rest);
  if (rest.trim() !== '') yield { number, text: rest };
}
