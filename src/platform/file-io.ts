import { Buffer, isAscii, isUtf8 } from 'node:buffer';
import { closeSync, fstatSync, openSync, promises as files, readSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';

/* What a pipeline needs to read files. */

/** A file as it was when a run came to it. What is appended later is not read. */
export interface FileIdentity {
  readonly path: string;
  readonly inode: number;
  readonly size: number;
}

const BLOCK_BYTES = 256 << 10;
/** Enough for the head of most files, and for all of many. */
export const FIRST_READ = 64 << 10;

function viewOf(bytes: Uint8Array): Buffer {
  return Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** Gives `undefined` if the bytes are not UTF-8. */
export function validText(bytes: Uint8Array): string | undefined {
  if (isAscii(bytes)) return viewOf(bytes).toString('latin1');
  return isUtf8(bytes) ? lenientText(bytes) : undefined;
}

export function lenientText(bytes: Uint8Array): string {
  return viewOf(bytes).toString('utf8');
}

export function textBytes(text: string): Uint8Array {
  return Buffer.from(text);
}

/** What messages call a path or a `file:` URL, and where it leads from the present working directory. */
export function locatePath(input: string | URL): { name: string; path: string } {
  const name = typeof input === 'string' && !input.startsWith('file://') ? input : fileURLToPath(input);
  return { name, path: resolve(name) };
}

/** Gives `undefined` for what has no size until it has been read, or can't be found. */
export function sizeOfFile(path: string): number | undefined {
  try {
    const stats = statSync(path);
    return stats.isFile() ? stats.size : undefined;
  } catch {
    return undefined;
  }
}

/** Reads a file from its start. `onOpen` hears of one whose bytes can also be read by their positions. */
export async function* chunksOfFile(
  path: string,
  onOpen: (identity: FileIdentity) => void,
): AsyncGenerator<Uint8Array, void> {
  const file = await files.open(path);
  try {
    const stats = await file.stat();
    if (stats.isDirectory()) throw new TypeError(`${path} is a folder. Give an array of the files in it.`);
    if (stats.isFile()) onOpen({ path, inode: stats.ino, size: stats.size });
    for (let size = FIRST_READ; ; size = BLOCK_BYTES) {
      const { buffer, bytesRead } = await file.read(Buffer.allocUnsafeSlow(size), 0, size, null);
      if (bytesRead === 0) return;
      yield buffer.subarray(0, bytesRead);
    }
  } finally {
    await file.close();
  }
}

/** A file's bytes by their positions. It is open only during a read, so there is nothing to close. */
export class FileBytes {
  readonly end: number;
  private memory = Buffer.alloc(0);
  /** The part of the file that is in `memory`. */
  private from = 0;
  private to = 0;

  constructor(private readonly identity: FileIdentity) {
    this.end = identity.size;
  }

  /** The result holds until the next call. */
  read(from: number, to: number): Uint8Array {
    if (from < this.from || to > this.to)
      this.load(from, Math.min(Math.max(to, from + BLOCK_BYTES), this.end));
    return this.memory.subarray(from - this.from, to - this.from);
  }

  private load(from: number, to: number): void {
    const { path, inode } = this.identity;
    if (this.memory.length < to - from) this.memory = Buffer.allocUnsafeSlow(to - from);
    this.from = this.to = from;
    const descriptor = openSync(path, 'r');
    try {
      for (let count = fstatSync(descriptor).ino === inode ? 1 : 0; this.to < to; this.to += count) {
        count &&= readSync(descriptor, this.memory, this.to - from, to - this.to, this.to);
        if (count === 0)
          throw new Error(`${path} was replaced or cut short while it was being read. Read a copy.`);
      }
    } finally {
      closeSync(descriptor);
    }
  }
}
