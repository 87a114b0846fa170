import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { LinkedTransferQueue, SharedTransferQueue, type TransferQueue } from 'forkjoin-rx';

export type Make = <T = unknown>(options?: { capacity?: number }) => TransferQueue<T>;

export const bothQueues: [string, Make][] = [
  ['LinkedTransferQueue', (options) => new LinkedTransferQueue(options)],
  ['SharedTransferQueue', (options) => new SharedTransferQueue(options)],
];

export const turn = () => new Promise((resolve) => setImmediate(resolve));

export const range = (length: number) => Array.from({ length }, (_, index) => index);

/** Whether the promise is still unsettled once everything that is due has run. */
export function isPending(promise: Promise<unknown>) {
  const settled = () => false;
  return Promise.race([promise.then(settled, settled), turn().then(() => true)]);
}

export async function until(condition: () => boolean) {
  while (!condition()) await new Promise((resolve) => setTimeout(resolve, 1));
}

export async function collect<T>(source: AsyncIterable<T>) {
  const values: T[] = [];
  for await (const value of source) values.push(value);
  return values;
}

/** Runs one of the scenarios in fixtures/programs.js in a process of its own, which must end by itself. */
export async function runProgram(...args: string[]) {
  const program = join(__dirname, 'fixtures', 'programs.js');
  const { stdout, stderr } = await promisify(execFile)(process.execPath, ['--expose-gc', program, ...args], {
    timeout: 50_000,
  });
  expect(stderr).toBe('');
  return JSON.parse(stdout);
}
