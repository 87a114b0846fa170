// The SHA-256 and gzip size of every file under a folder: npm start -- DIR [--trace FILE]
import { writeFileSync } from 'node:fs';
import { relative, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { commonPool } from 'forkjoin-rx';
import { forkJoinMap } from 'forkjoin-rx/rxjs';
import { from } from 'rxjs';
import { type Checksum, checksum } from './checksum-task';
import { fromCommandLine, listFiles, type Path, reasonFor, shown } from './list-files';

function skip(path: Path, reason: string): void {
  showProgress('');
  console.error(`Skipped ${shown(path)}: ${reason}.`);
  process.exitCode = 1;
}

function showProgress(text: string): void {
  if (process.stderr.isTTY) process.stderr.write(`\r\x1b[K${text}`);
}

function countProgress(label: string, done: number, total: number): void {
  if (done % 64 === 0) showProgress(`${label}: ${done} of ${total} files`);
}

async function onEveryCore(files: Path[]): Promise<Checksum[]> {
  const results: Checksum[] = [];
  let done = 0;
  await from(files)
    .pipe(forkJoinMap(checksum, { settled: true }))
    .forEach((outcome) => {
      if (outcome.status === 'fulfilled') results.push(outcome.value);
      else skip(files[done], reasonFor(outcome.reason));
      countProgress('pool', done++, files.length);
    });
  return results;
}

async function onOneThread(results: Checksum[]): Promise<void> {
  for (const [done, { path, sha256 }] of results.entries()) {
    try {
      if ((await checksum(path)).sha256 !== sha256) skip(path, 'it changed between the two passes');
    } catch (error) {
      skip(path, reasonFor(error));
    }
    countProgress('one thread', done, results.length);
  }
}

async function timed<T>(work: () => Promise<T>): Promise<[T, number]> {
  const start = performance.now();
  const value = await work();
  showProgress('');
  return [value, performance.now() - start];
}

function size(bytes: number): string {
  return bytes < 1e6 ? `${(bytes / 1e3).toFixed(1)} kB` : `${(bytes / 1e6).toFixed(1)} MB`;
}

function printLargest(root: string, results: Checksum[]): void {
  const total = (key: 'bytes' | 'gzipBytes') => size(results.reduce((sum, file) => sum + file[key], 0));
  console.log(`${results.length} files, ${total('bytes')}, ${total('gzipBytes')} gzipped. The largest:`);
  for (const file of [...results].sort((a, b) => b.bytes - a.bytes).slice(0, 5)) {
    const sizes = `${size(file.bytes).padStart(9)} -> ${size(file.gzipBytes).padStart(9)}`;
    console.log(`${sizes}  ${file.sha256}  ${relative(shown(fromCommandLine(root)), shown(file.path))}`);
  }
}

function giveUp(message: string): void {
  console.error(`${message}. Usage: npm start -- FOLDER [--trace FILE]`);
  process.exitCode = 2;
}

function saveTrace(file: string, trace: object): void {
  try {
    writeFileSync(file, JSON.stringify(trace));
    console.log(`Wrote ${file}. Open it at https://ui.perfetto.dev or in Chrome's DevTools.`);
  } catch (error) {
    giveUp(`Can't write ${file}: ${reasonFor(error)}`);
  }
}

async function main(root: string, traceFile: string | undefined): Promise<void> {
  let files: Path[];
  try {
    files = listFiles(root, skip);
  } catch (error) {
    return giveUp(`Can't list ${root}: ${reasonFor(error)}`);
  }
  if (files.length === 0) return console.log(`There are no files under ${root}.`);

  // The pool goes first, so it is the one that pays for a cold disk cache.
  const [, startTime] = await timed(() => commonPool().broadcast(checksum, __filename));
  const trace = traceFile === undefined ? undefined : commonPool().startTrace();
  const [results, poolTime] = await timed(() => onEveryCore(files));
  if (traceFile !== undefined) saveTrace(traceFile, await trace!.stop());
  printLargest(root, results);
  const [, threadTime] = await timed(() => onOneThread(results));
  const { parallelism, stealCount } = commonPool().stats();
  console.log(
    `${parallelism} workers: ${poolTime.toFixed(0)} ms and ${stealCount} steals, after ${startTime.toFixed(0)} ms ` +
      `to start and compile. One thread: ${threadTime.toFixed(0)} ms. ` +
      `Speed-up: ${(threadTime / poolTime).toFixed(2)} times.`,
  );
}

try {
  const { values, positionals } = parseArgs({
    options: { trace: { type: 'string' } },
    allowPositionals: true,
  });
  // npm runs a script in the package's folder, and says in INIT_CWD where the user was.
  const [folder, traceFile] = [positionals[0], values.trace].map(
    (path) => path && resolve(process.env.INIT_CWD ?? '', path),
  );
  if (positionals.length > 1) giveUp(`It takes one folder, but was given ${positionals.length}`);
  else void main(folder || 'node_modules', traceFile);
} catch (error) {
  giveUp((error as Error).message.replace(/\.$/, ''));
}
