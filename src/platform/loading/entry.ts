import { subscribe } from 'node:diagnostics_channel';
import { createRequire } from 'node:module';
import { dirname, resolve } from 'node:path';
import { ownFile } from '../copies';
import { isTypeScript, realPathOf, textOf } from '../files';
import { guard, workerSetup } from '../threads/threads';
import { pathOf } from './locations';

/*
 * A worker that loaded the program's entry file would start the program again, unless the file is guarded. Nothing
 * can prove that it is, so any sign of a guard is enough, and a server that starts all the same is reported.
 */

/** This code may be in the entry file, and the brackets keep it from finding itself. */
const GUARD_WORDS =
  /\b(isMain[T]hread|parent[P]ort|main[M]odule|(require|import\.meta)\.main|module\.parent|argv\[1\])(?!\w)/;
/** In a bundle these may well be in some library. A worker's `stdin` is empty, so what waits for that never starts. */
const WEAKER_SIGNS = [
  /^if\b/m,
  /\bthreadId\s*[!=>]|!threadId\b|\bworkerData\b|\bprocess\.stdin\b/,
  /\((module|import\.meta)\s*[,)]/,
];
/** A line that begins a statement at the top level, other than one that only exports or declares. */
const STATEMENT = /^(?!export|module\.exports|else|0 &&|(async )?function|class)[\w(!].*/gm;
const TOP_LEVEL_REQUIRE = /^(?:(?:const|let|var) [^=\n]+= )?require\(['"](\.[^'"]+)['"]\);?$/gm;
const STATIC_IMPORT = /(?:^|[;\n])(?:import|export)\b[^;()'"]*['"](\.[^'"]+)['"]/g;

export const BUNDLER_REMEDY =
  'If a bundler has built it, add the plugin from forkjoin-rx/plugin, which gives the tasks files of their own.';

export const ENTRY_REMEDY =
  "Move the tasks to a module of their own, or put the program's top-level code behind if (!inForkJoinPool()).\n" +
  BUNDLER_REMEDY;

/** Files that workers may load. The program's modules bound it. */
const harmless = new Set<string>();

/** The program's entry file, if loading `location` would run it and it has no guard. */
export function unguardedEntryBehind(location: string): string | undefined {
  if (guard.wasAsked || workerSetup !== undefined || harmless.has(location)) return undefined;
  const entry = entryFile();
  const path = realPathOf(pathOf(location));
  if (entry !== undefined && (path === entry || imports(path, entry)) && !seemsGuarded(textOf(entry)))
    return entry;
  harmless.add(location);
  return undefined;
}

/** The command line may leave out the extension, or name a folder. */
function entryFile(): string | undefined {
  const [, script] = process.argv;
  try {
    return realPathOf(createRequire(resolve(script)).resolve(resolve(script)));
  } catch {
    return undefined;
  }
}

/** As a lazy chunk does for what it shares with the entry. In TypeScript an import may be of types alone. */
function imports(path: string, entry: string): boolean {
  if (isTypeScript(path)) return false;
  const text = textOf(path);
  const matches = [...text.matchAll(STATIC_IMPORT), ...text.matchAll(TOP_LEVEL_REQUIRE)];
  const files = matches.map(([, specifier]) => resolve(dirname(path), specifier));
  return files.includes(entry) || files.includes(entry.replace(/\.js$/, ''));
}

/** A guard that asks a helper or the environment is told by its shape: the file ends with an `if`. */
function seemsGuarded(text: string): boolean {
  const code = text.replace(/^[ \t]*(\/\/.*|\/\*[^]*?\*\/[ \t]*)/gm, '');
  if (GUARD_WORDS.test(code) || /^if\b/.test(code.match(STATEMENT)?.at(-1) ?? '')) return true;
  const isBundle = ownFile === undefined || /__webpack_(require|modules)__/.test(code);
  return !isBundle && WEAKER_SIGNS.some((sign) => sign.test(code));
}

/** Calls back whenever this thread is about to open a server, where the runtime tells. */
export function onListening(listener: () => void): void {
  subscribe('tracing:net.server.listen:asyncStart', listener);
}
