import { createWriteStream, open, promises as files } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';

/* These modules take milliseconds to load, and most threads need none. */
/* eslint-disable @typescript-eslint/no-require-imports */
const zlib = (): typeof import('node:zlib') => require('node:zlib') as never;
const streams = (): typeof import('node:stream') => require('node:stream') as never;
const net = (): typeof import('node:net') => require('node:net') as never;
/* eslint-enable @typescript-eslint/no-require-imports */

/** Deflate can make a thousand times as much of these, and all of that is held at once. */
const INFLATED_AT_ONCE = 16 << 10;

/** Gives all that can be inflated before it throws. A stream's own iterator would drop what it had buffered. */
export async function* gunzip(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array, void> {
  const inflater = zlib().createGunzip({ chunkSize: 256 << 10 });
  const inflated: Uint8Array[] = [];
  let wake: (() => void) | undefined;
  let isClosed = false;
  let failure: Error | undefined;
  inflater.on('data', (chunk: Uint8Array) => inflated.push(chunk));
  inflater.on('error', (error) => (failure = error));
  inflater.on('close', () => {
    isClosed = true;
    wake?.();
  });
  async function* after(action: (done: () => void) => void): AsyncGenerator<Uint8Array, void> {
    if (!isClosed) await new Promise<void>((resolve) => action((wake = resolve)));
    yield* inflated.splice(0);
    if (failure !== undefined) throw failure;
  }
  try {
    for await (const chunk of chunks) {
      for (let at = 0; at < chunk.length; at += INFLATED_AT_ONCE)
        yield* after((done) => inflater.write(chunk.subarray(at, at + INFLATED_AT_ONCE), done));
    }
    yield* after(() => inflater.end());
  } finally {
    inflater.destroy();
  }
}

/**
 * A stream of the named pipe at this path, or `undefined` for anything else. Read as a file, a quiet pipe would hold
 * one of Node's threads, and so the process, in a read that nothing can cancel.
 */
export async function openPipe(path: string): Promise<AsyncIterable<Uint8Array> | undefined> {
  const stats = await files.stat(path).catch(() => undefined);
  if (stats?.isFIFO() !== true) return undefined;
  const fd = await new Promise<number>((resolve, reject) =>
    open(path, 'r', (error, opened) => (error ? reject(error) : resolve(opened))),
  );
  return new (net().Socket)({ fd, writable: false });
}

/** What is used of a `Writable`. It is written out so that a page needs no types of Node's. */
export interface WritableLike {
  write(chunk: Uint8Array): unknown;
  end(): unknown;
  on(event: never, listener: never): unknown;
}

export interface Destination {
  /** False asks the writer to wait for `onDrain`. */
  write(bytes: Uint8Array): boolean;
  end(): void;
  fail(error: unknown): void;
  /** Once all has been written, or the failure has been cleaned up after. */
  readonly done: Promise<void>;
}

/** A path gets the bytes in a new file beside it, which takes its place only when all of them are there. */
export function openDestination(output: string | WritableLike, onDrain: () => void): Destination {
  const { PassThrough, promises } = streams();
  const inlet = new PassThrough().on('drain', onDrain).on('error', () => undefined);
  const pour = (target: unknown): Promise<void> => promises.pipeline(inlet, target as NodeJS.WritableStream);
  return {
    write: (bytes) => inlet.write(bytes),
    end: () => void inlet.end(),
    fail: (error) => void inlet.destroy(error instanceof Error ? error : new Error(String(error))),
    done: typeof output === 'string' ? replaceFile(output, pour) : pour(output),
  };
}

/** A link stays a link, even one to a file that is not there yet. */
async function targetOf(path: string): Promise<string> {
  try {
    return await files.realpath(path);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ELOOP') throw error;
    const link = await files.readlink(path).catch(() => undefined);
    return link === undefined ? path : targetOf(resolve(await files.realpath(dirname(path)), link));
  }
}

async function replaceFile(given: string, pour: (target: unknown) => Promise<void>): Promise<void> {
  const stats = await files.stat(given).catch(() => undefined);
  // A device or a pipe can't be replaced.
  if (stats?.isFile() === false) return pour(createWriteStream(given));
  const path = await targetOf(given);
  const draft = join(
    dirname(path),
    `.${basename(path).slice(0, 64)}.${Math.random().toString(36).slice(2)}.tmp`,
  );
  const file = await files.open(draft, 'wx', stats?.mode).catch((error: Error) => {
    error.message = error.message.replace(draft, path);
    throw Object.assign(error, { path });
  });
  try {
    if (stats !== undefined) await file.chmod(stats.mode);
    await pour(file.createWriteStream());
    await files.rename(draft, path);
  } catch (error) {
    await file.close();
    await files.rm(draft, { force: true });
    throw error;
  }
}
