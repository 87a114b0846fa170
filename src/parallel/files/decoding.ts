import { messageOf } from '../../options';
import { textBytes } from '../../platform/file-io';
import { gunzip } from '../../platform/node-streams';
import { Backlog, Unreadable } from './backlog';

/* From the bytes of a file, as it was saved, to UTF-8 without a byte order mark. */

const GZIP = [0x1f, 0x8b];
const SAVE_AS_TEXT = 'Save it as CSV, or unpack it, first.';

/** What the first bytes show: an encoding, or why the file can't be read. The first that fits counts. */
const SIGNATURES: readonly { bytes: number[]; encoding?: string; refusal?: string }[] = [
  { bytes: [0xff, 0xfe, 0, 0], refusal: 'The file is in UTF-32. Save it as UTF-8.' },
  { bytes: [0, 0, 0xfe, 0xff], refusal: 'The file is in UTF-32. Save it as UTF-8.' },
  { bytes: [0xef, 0xbb, 0xbf], encoding: 'utf-8' },
  { bytes: [0xff, 0xfe], encoding: 'utf-16le' },
  { bytes: [0xfe, 0xff], encoding: 'utf-16be' },
  {
    bytes: [0x50, 0x4b, 3, 4],
    refusal: `The file is a spreadsheet or a zip archive, not text. ${SAVE_AS_TEXT}`,
  },
  { bytes: [0xd0, 0xcf, 0x11, 0xe0], refusal: `The file is an Excel spreadsheet, not text. ${SAVE_AS_TEXT}` },
  {
    bytes: [0x28, 0xb5, 0x2f, 0xfd],
    refusal: 'The file is compressed with zstd. Give a stream that unpacks it.',
  },
  {
    bytes: [0xfd, 0x37, 0x7a, 0x58],
    refusal: 'The file is compressed with xz. Give a stream that unpacks it.',
  },
];

/** Gives the name by which `TextDecoder` knows an encoding. Node has some names of its own. */
export function encodingNamed(name: string): string {
  try {
    return new TextDecoder(/^(utf16le|ucs-?2)$/i.test(name) ? 'utf-16le' : name).encoding;
  } catch {
    throw new RangeError(
      `encoding must be one that TextDecoder knows, such as "windows-1252", but it is "${name}".`,
    );
  }
}

export interface Decoded {
  readonly text: Backlog;
  /** What it is converted from, if it was not UTF-8. */
  readonly encoding: string | undefined;
  /** Its bytes are those of the file, at the same positions. */
  readonly isAsSaved: boolean;
}

/** A byte order mark outranks `encoding`, which is asked for once there are bytes. */
export async function decoded(saved: Backlog, chosen: () => string | undefined): Promise<Decoded> {
  const bytes = (await startsWith(saved, GZIP)) ? new Backlog(inflated(saved)) : saved;
  let signature;
  for (const candidate of SIGNATURES) if (await startsWith(bytes, candidate.bytes)) signature ??= candidate;
  if (signature?.refusal !== undefined) throw new Unreadable(signature.refusal);
  bytes.take(signature?.bytes.length ?? 0);
  const encoding = signature?.encoding ?? chosen() ?? (await unmarked(bytes));
  if (encoding === 'utf-8') return { text: bytes, encoding: undefined, isAsSaved: bytes === saved };
  return { text: new Backlog(transcoded(bytes.rest(), encoding)), encoding, isAsSaved: false };
}

/** It waits for more bytes only while those so far fit. */
async function startsWith(backlog: Backlog, signature: number[]): Promise<boolean> {
  for (const [index, byte] of signature.entries()) {
    while (backlog.bytes.length <= index) if (!(await backlog.readMore())) return false;
    if (backlog.bytes[index] !== byte) return false;
  }
  return true;
}

/** UTF-16 of Latin letters is valid UTF-8 too, with a NUL beside each. */
async function unmarked(backlog: Backlog): Promise<string> {
  while (backlog.bytes.length < 2 && backlog.bytes[0] !== 10) if (!(await backlog.readMore())) break;
  const [first, second] = backlog.bytes;
  if (second === undefined || (first === 0) === (second === 0)) return 'utf-8';
  const likely = first === 0 ? 'utf-16be' : 'utf-16le';
  throw new Unreadable(
    `The file seems to be UTF-16 without a byte order mark. Save it as UTF-8, or set the option encoding to "${likely}".`,
  );
}

async function* inflated(saved: Backlog): AsyncGenerator<Uint8Array, void> {
  try {
    yield* gunzip(saved.rest());
  } catch (cause) {
    if (saved.hasFailed) throw cause;
    throw new Unreadable(
      `The gzip data is truncated or damaged (${messageOf(cause)}). Get the whole file again.`,
    );
  }
}

/** What can't be decoded becomes a byte that is not UTF-8, so that its record is refused like any other such. */
async function* transcoded(
  chunks: AsyncIterable<Uint8Array>,
  encoding: string,
): AsyncGenerator<Uint8Array, void> {
  const decoder = new TextDecoder(encoding, { ignoreBOM: true });
  // A file may hold U+FFFD itself, and only this tells that from a replacement.
  let strict: typeof decoder | undefined = new TextDecoder(encoding, { fatal: true });
  function convert(chunk: Uint8Array | undefined): Uint8Array {
    const options = { stream: chunk !== undefined };
    try {
      strict?.decode(chunk, options);
    } catch {
      strict = undefined;
    }
    const bytes = textBytes(decoder.decode(chunk, options));
    for (let at = 0; strict === undefined && at < bytes.length; at++)
      if (bytes[at] === 0xef && bytes[at + 1] === 0xbf && bytes[at + 2] === 0xbd) bytes[at] = 0xff;
    return bytes;
  }
  for await (const chunk of chunks) yield convert(chunk);
  yield convert(undefined);
}
