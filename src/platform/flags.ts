/** Whether Node's flags for this thread match, those from `NODE_OPTIONS` included. */
export function hasFlag(pattern: RegExp): boolean {
  return [...process.execArgv, process.env.NODE_OPTIONS ?? ''].some((flag) => pattern.test(flag));
}
