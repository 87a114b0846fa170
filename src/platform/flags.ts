/** The first of Node's flags for this thread that matches, those from `NODE_OPTIONS` included. */
export function findFlag(pattern: RegExp): string | undefined {
  const flags = [...process.execArgv, ...(process.env.NODE_OPTIONS ?? '').split(' ')];
  return flags.find((flag) => pattern.test(flag));
}

export function hasFlag(pattern: RegExp): boolean {
  return findFlag(pattern) !== undefined;
}
