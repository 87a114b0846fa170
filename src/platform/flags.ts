/** The first of Node's flags for this thread that matches, those from `NODE_OPTIONS` included. */
export function findFlag(pattern: RegExp): string | undefined {
  const flags = [...process.execArgv, ...(process.env.NODE_OPTIONS ?? '').split(' ')];
  return flags.find((flag) => pattern.test(flag));
}

/** The program is text on the command line, so `process.argv` names no script, and `parseArgs` expects none. */
export function isEvaluating(): boolean {
  return process.execArgv.some((flag) => /^(-e|-p|-pe|--eval|--print)(=|$)/.test(flag));
}

export function hasFlag(pattern: RegExp): boolean {
  return findFlag(pattern) !== undefined;
}
