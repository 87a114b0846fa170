// The SHA-256 and gzip size of every file under a folder: npm start -- DIR [--trace FILE]
import { writeFileSync } from 'node:fs';
import { relative, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { commonPool } from 'forkjoin-rx';
import { allOf, parallel, summing, toList, top } from 'forkjoin-rx/parallel';
import { forkJoinPipe } from 'forkjoin-rx/rxjs';
import { from, lastValueFrom } from 'rxjs';
import { type Checksum, checksum, preload } from './checksum-task';
import { fromCommandLine, listFiles, type Path, reasonFor, shown } from './list-files';
import { clearProgress, showProgress } from './progress-bar';

function onEveryCore(files: Path[]) {
  const report = from(files).pipe(
    forkJoinPipe(
      (paths) =>
        paths.map(checksum).collect(
          allOf({
            results: toList(),
            bytes: summing((file) => file.bytes),
            gzipBytes: summing((file) => file.gzipBytes),
            largest: top(5, (file) => file.bytes),
          }),
        ),
      {
        onProgress: ({ done }) => showProgress('pool', done, files.length),
        onFailure: (error, path: Path) => skip(path, reasonFor(error)),
      },
    ),
  );
  return lastValueFrom(report);
}

async function onOneThread(results: Checksum[]): Promise<void> {
  for (const [done, { path, sha256 }] of results.entries()) {
    try {
      if ((await checksum(path)).sha256 !== sha256) skip(path, 'it changed between the two passes');
    } catch (error) {
      skip(path, reasonFor(error));
    }
    if (done % 256 === 0) showProgress('one thread', done, results.length);
  }
}

function skip(path: Path, reason: string): void {
  clearProgress();
  console.error(`Skipped ${shown(path)}: ${reason}.`);
  process.exitCode = 1;
}

async function timed<T>(work: () => Promise<T>): Promise<[T, number]> {
  const start = performance.now();
  const value = await work();
  clearProgress();
  return [value, performance.now() - start];
}

function size(bytes: number): string {
  return bytes < 1e6 ? `${(bytes / 1e3).toFixed(1)} kB` : `${(bytes / 1e6).toFixed(1)} MB`;
}

function printFiles(root: string, files: Checksum[]): void {
  for (const file of files) {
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

  // Neither pass is to pay for loading the task, or for a cold disk cache.
  const [, startTime] = await timed(() => commonPool().broadcast(checksum, __filename));
  await checksum(__filename);
  await parallel(files)
    .with({ onProgress: ({ done }) => showProgress('reading', done, files.length) })
    .forEach(preload);
  const earlierSteals = commonPool().stats().stealCount;

  const trace = traceFile === undefined ? undefined : commonPool().startTrace();
  const [{ results, bytes, gzipBytes, largest }, poolTime] = await timed(() => onEveryCore(files));
  if (traceFile !== undefined) saveTrace(traceFile, await trace!.stop());
  console.log(`${results.length} files, ${size(bytes)}, ${size(gzipBytes)} gzipped. The largest:`);
  printFiles(root, largest);
  const [, threadTime] = await timed(() => onOneThread(results));
  const { parallelism, stealCount } = commonPool().stats();
  console.log(
    `${parallelism} workers: ${poolTime.toFixed(0)} ms and ${stealCount - earlierSteals} steals, after ${startTime.toFixed(0)} ms ` +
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
