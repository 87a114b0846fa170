/** Where jest and nyc, and vitest, keep Istanbul's counters, by the path of each file. */
const TABLES = ['__coverage__', '__VITEST_COVERAGE__'];

/** An expression for the counters of each file that has been seen, by the name that Istanbul gives them. */
const expressions = new Map<string, string>();
const seenPaths = new Set<string>();

/**
 * Istanbul has a function count in `cov_<hash of its path>()`, a variable of its file. This points a function's
 * text at the same counters by way of a global, so that it still counts when it is evaluated on its own.
 */
export function withGlobalCounters(source: string): string {
  return source.replace(/\b(cov_[a-z\d]+)\(\)/g, (call, name: string) => {
    if (!expressions.has(name)) readTables();
    return expressions.get(name) ?? call;
  });
}

function readTables(): void {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- slow to load, and needed only under coverage
  const { createHash } = require('node:crypto') as typeof import('node:crypto');
  for (const table of TABLES) {
    for (const path of Object.keys((Reflect.get(globalThis, table) as object | undefined) ?? {})) {
      if (seenPaths.has(path)) continue;
      seenPaths.add(path);
      const hash = parseInt(createHash('sha1').update(path).digest('hex').slice(0, 12), 16);
      expressions.set(`cov_${hash.toString(36)}`, `globalThis.${table}[${JSON.stringify(path)}]`);
    }
  }
}
