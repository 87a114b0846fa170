/** Finding Istanbul's counters takes a hash that a browser gives only asynchronously. The text runs uncounted. */
export function withGlobalCounters(source: string): string {
  return source;
}
