/** A page has no files to compare. */
export function callerOf(): undefined {
  return undefined;
}
