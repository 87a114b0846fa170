import { alignTo8 } from '../memory/layout';
import type { Region } from '../memory/region';

/* A block whose value refers to shared buffers begins with a count and their share ids. */

/** A value with more distinct shared buffers than this doesn't go through shared memory. */
export const MAX_SHARES = 64;

export function shareListBytes(count: number): number {
  return count === 0 ? 0 : alignTo8(4 + 4 * count);
}

export function writeShareList(region: Region, offset: number, ids: readonly number[]): void {
  if (ids.length === 0) return;
  region.words[offset >> 2] = ids.length;
  region.words.set(ids, (offset >> 2) + 1);
}

/** Safe on a block that is being rewritten, where it gives nonsense of a bounded length. */
export function readShareList(region: Region, offset: number): number[] {
  const start = (offset >> 2) + 1;
  const count = Math.min(region.words[start - 1] >>> 0, MAX_SHARES);
  return Array.from(region.words.subarray(start, start + count));
}
