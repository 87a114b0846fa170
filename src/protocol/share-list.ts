import { LARGEST_ID } from '../ids';
import type { Region } from '../memory/region';

/* A block whose value refers to shared buffers begins with a count and their share ids, all floats. */

/** A value with more distinct shared buffers than this doesn't go through shared memory. */
export const MAX_SHARES = 64;

/** Each thread numbers its own shares, and this keeps them apart. The caller counts as worker 0. */
export function shareId(workerId: number, number: number): number {
  return workerId * (LARGEST_ID + 1) + number;
}

export function shareListBytes(count: number): number {
  return count === 0 ? 0 : 8 + 8 * count;
}

export function writeShareList(region: Region, offset: number, ids: readonly number[]): void {
  if (ids.length === 0) return;
  region.floats[offset >> 3] = ids.length;
  region.floats.set(ids, (offset >> 3) + 1);
}

/** Safe on a block that is being rewritten, where it gives nonsense of a bounded length. */
export function readShareList(region: Region, offset: number): number[] {
  const start = (offset >> 3) + 1;
  const count = Math.min(region.floats[start - 1] >>> 0, MAX_SHARES);
  return Array.from(region.floats.subarray(start, start + count));
}
