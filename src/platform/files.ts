import { readFileSync, realpathSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';

/* Questions about files that may be missing or, in a sandbox, out of bounds. Either is an answer, not a fault. */

export function orElse<T>(fallback: T, ask: () => T): T {
  try {
    return ask();
  } catch {
    return fallback;
  }
}

export function textOf(path: string): string {
  return orElse('', () => readFileSync(path, 'utf8'));
}

export function isFile(path: string): boolean {
  return orElse(false, () => statSync(path, { throwIfNoEntry: false })?.isFile() === true);
}

/** Changes whenever the file does. */
export function versionOf(path: string): string {
  const stats = orElse(undefined, () => statSync(path, { throwIfNoEntry: false }));
  return `${stats?.mtimeMs}/${stats?.size}`;
}

export function realPathOf(path: string): string {
  return orElse(path, () => realpathSync(path));
}

/** The file of this name that is beside `path`, or in the closest folder above it. */
export function nearest(name: string, path: string): string | undefined {
  const folder = dirname(path);
  if (folder === path) return undefined;
  const candidate = join(folder, name);
  return isFile(candidate) ? candidate : nearest(name, folder);
}

export function isTypeScript(path: string): boolean {
  return /\.([cm]?ts|tsx)$/.test(path);
}
