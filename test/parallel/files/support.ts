import type { Pipeline } from 'forkjoin-rx/parallel';
import { mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';

export { failureOf } from '../../support/pools';
export { range, until, useExecutors } from '../support';

export type Content = string | Uint8Array;
export type Input = string | AsyncIterable<Uint8Array>;

/** Workers read a file by position only if it is larger than this. */
export const FIRST_READ = 64 << 10;

/** A folder for the tests of one file. */
export function useFolder() {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'forkjoin-files-')));
  afterAll(() => rmSync(folder, { recursive: true }));
  let count = 0;
  const newPath = () => join(folder, `file-${count++}`);
  function save(content: Content) {
    const path = newPath();
    writeFileSync(path, content);
    return path;
  }
  /** The ways in which content can come, and how many times to repeat a row of 200 bytes for each. */
  const forms: [name: string, rows: number, inputOf: (content: Content) => Input][] = [
    ['a small file', 3, save],
    ['a large file', 400, save],
    ['a stream', 3, (content) => inChunks(content, growing())],
    ['gzip', 9, (content) => save(gzipSync(content))],
  ];
  return { newPath, save, forms };
}

/** Sizes that cut through a signature and a header, and then hurry. */
function growing() {
  let count = 0;
  return () => Math.ceil(++count / 4);
}

/** It reuses its buffer, as a stream may. */
export async function* inChunks(content: Content, nextSize: () => number) {
  const bytes = Buffer.from(content);
  const buffer = Buffer.alloc(bytes.length);
  for (let at = 0, size; at < bytes.length; at += size) {
    size = bytes.copy(buffer, 0, at, at + nextSize());
    yield buffer.subarray(0, size);
  }
}

/** The values, and the line and value of each failure. */
export async function outcomeOf<T>(pipeline: Pipeline<T>) {
  const failures: [line: number, value: unknown][] = [];
  const onFailure = (error: unknown, value: unknown) => void failures.push([lineOf(error), value]);
  return { values: await pipeline.with({ onFailure }).toArray(), failures };
}

/** Of a bad record, or of the record that a step threw for. */
export function lineOf(error: unknown) {
  const { line, stack } = error as { line?: number; stack: string };
  return line ?? Number(/at line (\d+)/.exec(stack)?.[1]);
}

/** Far quicker than `toEqual` on thousands of rows, and the order of keys counts. */
export function expectSame(actual: unknown, expected: unknown) {
  expect(JSON.stringify(actual)).toBe(JSON.stringify(expected));
}
