import type Module from 'node:module';
import { dirname, sep } from 'node:path';
import { ownFile } from '../copies';
import { textOf } from '../files';
import type { ImportMap } from '../host';

const SPECIFIER = /\b(?:from|import|require)\s*\(?\s*['"`]([^'"`\n]+)['"`]/g;
const PACKAGES = `${sep}node_modules${sep}`;

/**
 * Asks jest what the project's files import, from `path` on. Only jest knows its `moduleNameMapper`, its order of
 * extensions and its custom resolver, and only this thread has it. Packages are left to Node.
 */
export function importsUnderJest(path: string): ImportMap {
  // Through this file's own `require`, jest gives a stand-in that resolves as it does.
  // eslint-disable-next-line @typescript-eslint/no-require-imports
  const { createRequire } = require('module') as typeof Module;
  const library = ownFile === undefined ? PACKAGES : dirname(dirname(ownFile)) + sep;
  const map: Record<string, Record<string, string>> = {};
  const files = new Set([path]);
  for (const file of files) {
    const resolver = createRequire(file);
    const imports: Record<string, string> = (map[file] = {});
    for (const [, specifier] of textOf(file).matchAll(SPECIFIER)) {
      const target = attempt(() => resolver.resolve(specifier));
      if (!target?.includes(sep) || target === specifier || target.includes(library)) continue;
      if (!isInOwnPackage(specifier, target)) imports[specifier] = target;
      if (!target.includes(PACKAGES) && /\.[cm]?[jt]sx?$/.test(target)) files.add(target);
    }
  }
  return map;
}

/** Then Node may have to pick another of its files, for `import` rather than `require`. */
function isInOwnPackage(specifier: string, target: string): boolean {
  return target.includes(PACKAGES + specifier.split('/')[0] + sep);
}

/** What looks like an import may be of types alone, or in a comment. */
function attempt(resolve: () => string): string | undefined {
  try {
    return resolve();
  } catch {
    return undefined;
  }
}
