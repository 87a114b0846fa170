import { createHash } from 'node:crypto';
import { createReadStream, readFileSync, statSync } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { createGzip, gzipSync } from 'node:zlib';
import { defineTask } from 'forkjoin-rx';
import type { Path } from './list-files';

export interface Checksum {
  path: Path;
  bytes: number;
  sha256: string;
  gzipBytes: number;
}

/** From this size on, a file is never in memory whole. */
const STREAM_FROM = 64 << 20;

export const checksum = defineTask(__filename, (path: Path): Checksum | Promise<Checksum> => {
  const { size } = statSync(path);
  if (size >= STREAM_FROM) return streamedChecksum(path);
  const data = readFileSync(path);
  const sha256 = createHash('sha256').update(data).digest('hex');
  return { path, bytes: data.length, sha256, gzipBytes: gzipSync(data).length };
});

async function streamedChecksum(path: Path): Promise<Checksum> {
  const hash = createHash('sha256');
  const file = createReadStream(path).on('data', (chunk) => hash.update(chunk));
  let gzipBytes = 0;
  await pipeline(file, createGzip(), async (chunks: AsyncIterable<Buffer>) => {
    for await (const chunk of chunks) gzipBytes += chunk.length;
  });
  return { path, bytes: file.bytesRead, sha256: hash.digest('hex'), gzipBytes };
}

/** Brings a file into the system's cache. */
export const preload = defineTask(__filename, (path: Path): void => {
  try {
    if (statSync(path).size < STREAM_FROM) readFileSync(path);
  } catch {
    // `checksum` meets the same error, and it is reported then.
  }
});
