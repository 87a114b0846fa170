import { createRequire } from 'node:module';
import { dirname, sep } from 'node:path';
import { moduleCache } from '../host';

/*
 * Turbopack, which builds Next, takes no plugins, and a chunk of its output does nothing when it is loaded: it is a
 * list of modules' ids and functions. Its runtime has two calls, with which every route's own file starts it.
 */

export interface Chunks {
  readonly runtime: string;
  /** Those that had been loaded when the task was first used, so all that its module imports. */
  readonly files?: readonly string[];
  /** The module's path in the source. Its function holds that, or the end of it, as text. */
  readonly path: string;
}

type Runtime = (entry: string) => { c(chunk: string): void; m(id: unknown): { exports: unknown } };

export function isTurbopackRuntime(file: string): boolean {
  return file.endsWith('[turbopack]_runtime.js');
}

export function withLoadedFiles({ runtime, path }: Chunks): Chunks {
  const folder = dirname(runtime);
  const files = Object.keys(moduleCache).filter((file) => dirname(file) === folder && file !== runtime);
  return { runtime, files, path };
}

/** Evaluates one module of `chunk`, and not the route that imports it. */
export async function loadFromChunk(chunk: string, { runtime, files = [], path }: Chunks): Promise<void> {
  const require = createRequire(runtime);
  const loader = (require(runtime) as Runtime)(chunk);
  // A module may be in several chunks, and the first one counts.
  for (const file of [chunk, ...files]) loader.c(file);
  const id = idOf(path, (require(chunk) as unknown[]).flat());
  if (id === undefined) throw new Error(`Turbopack's chunk has no module from ${path}.`);
  await loader.m(id).exports;
}

function idOf(path: string, list: readonly unknown[]): unknown {
  const texts = list.map((item) => (typeof item === 'function' ? String(item) : ''));
  for (const parts = path.split(sep); parts.length > 0; parts.shift()) {
    const at = texts.findIndex((text) => text.includes(JSON.stringify(parts.join('/'))));
    if (at >= 0) return list[at - 1];
  }
  return undefined;
}
