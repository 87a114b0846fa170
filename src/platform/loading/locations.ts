import { isAbsolute } from 'node:path';
import { fileURLToPath } from 'node:url';
import { realPathOf } from '../files';

/* A location is what a module knows itself by: its `import.meta.url` or its `__filename`. */

export function isUrl(location: string): boolean {
  return location.startsWith('file:');
}

export function pathOf(location: string): string {
  return isUrl(location) ? fileURLToPath(location) : location;
}

/** The name that every thread gives a module, whatever links led to it; `undefined` if this is no location. */
export function moduleName(location: string): string | undefined {
  if (!isUrl(location)) return isAbsolute(location) ? realPathOf(location) : undefined;
  // Node evaluates a file once for each query.
  return realPathOf(pathOf(location)) + new URL(location).search;
}

/** Whether this is what code from `node -e`, standard input or the REPL takes for its location. */
export function isFileless(location: string): boolean {
  return /(^|[\\/])(\[(eval\d*|stdin|worker eval)\](\.ts)?|<repl>\.c?ts)$/.test(location);
}
