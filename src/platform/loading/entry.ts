import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import { ownFile } from '../copies';
import { orElse, realPathOf, textOf } from '../files';
import { runtime } from '../host';
import { warn } from '../threads/output';
import { guard, workerSetup } from '../threads/threads';
import { type GuardSign, importsDirectly, isInDoubt, signOfGuard } from './guard-signs';
import { pathOf } from './locations';
import type { ModuleSource } from './sources';
import { framesUnder, isFromFile } from './stack-frames';

/*
 * A worker that loads the program's entry file starts the program again, unless the file is guarded. Only running it
 * can tell, so workers load it, and stop it if it tries to start. It is refused unseen only if it shows no sign of a
 * guard and is known to have start-up code. In between, there is a warning.
 */

export const BUNDLER_REMEDY =
  'If a bundler has built it, add the plugin from forkjoin-rx/plugin, which gives the tasks files of their own.';

export const ENTRY_REMEDY =
  "Move the tasks to a module of their own, or put the program's top-level code behind if (!inForkJoinPool()).\n" +
  BUNDLER_REMEDY;

/** Enough to get from a pool, through a pipe, to the program's top-level code. */
const DEPTH = 200;

export interface Entry {
  readonly file: string;
  readonly sign: GuardSign;
  /** No worker may load it. */
  readonly isRefused: boolean;
}

/** The program's entry, once a task has needed it. */
let judged: Entry | undefined;
/** Whether loading each location runs the entry. The program's modules bound it. */
const leadsToEntry = new Map<string, boolean>();

/** The program's entry file, if loading `source` would run it. */
export function entryBehind(source: ModuleSource): Entry | undefined {
  const { location } = source;
  if (!leadsToEntry.has(location)) {
    const file = judged?.file ?? (workerSetup === undefined ? entryFile() : undefined);
    if (file === undefined) return undefined;
    const path = realPathOf(pathOf(location));
    const leads = path === file || importsDirectly(path, file);
    leadsToEntry.set(location, leads);
    if (leads) judged ??= judge(file, source.isBundled === true || path !== file);
  }
  return leadsToEntry.get(location) ? judged : undefined;
}

/** A worker has the caller's word for it, and passes that on to the thieves of its forks. */
export function noteEntry(entry: Entry): void {
  judged = entry;
}

/** For when a worker has seen the entry try to start the program. */
export function refuseEntry(): void {
  judged &&= { ...judged, isRefused: true };
}

/** The command line may leave out the extension, or name a folder. */
function entryFile(): string | undefined {
  const [, script] = process.argv;
  return orElse(undefined, () => realPathOf(createRequire(resolve(script)).resolve(resolve(script))));
}

function judge(file: string, isChunk: boolean): Entry {
  const isBundled = isChunk || isBundle(file);
  const sign = signOfGuard(file, guard.wasAsked, isBundled);
  const isRefused = sign === 'none' && (isBundled || isServing() || isRunningTopLevel(file));
  if (isInDoubt(sign) && !isRefused)
    warn(`Every worker runs the program's entry file, ${file}, which shows no guard. ${ENTRY_REMEDY}`);
  return { file, sign, isRefused };
}

/** That holds a whole application. The marks are webpack's runtime, and the letters that Vite exports to its chunks. */
function isBundle(file: string): boolean {
  return (
    ownFile === undefined ||
    /__(web|rs)pack_(require|modules)|\bexport\s*\{\s*[\w$]+ as \w\b/.test(textOf(file))
  );
}

function isServing(): boolean {
  return orElse(false, () => process.getActiveResourcesInfo().includes('TCPServerWrap'));
}

/** Then it is the file's top-level code that uses the pool. Only Node's loader leaves a frame to be sure by. */
function isRunningTopLevel(file: string): boolean {
  const frames = framesUnder(isRunningTopLevel, DEPTH);
  if (runtime !== 'node') return frames.findLast(isFromFile)?.file === file;
  const at = frames.findLastIndex((frame) => frame.file === file);
  return at >= 0 && frames.at(at + 1)?.file.startsWith('node:internal/modules/') === true;
}
