import { defineTask } from 'forkjoin-rx';

/** Up to this many numbers, the built-in sort does the work. */
const LEAF = 8192;

export function sharedFloats(length: number): Float64Array {
  return new Float64Array(new SharedArrayBuffer(length * Float64Array.BYTES_PER_ELEMENT));
}

/** The order of the built-in sort, in which -0 comes before 0, and NaN last. */
function precedes(a: number, b: number): boolean {
  if (a === b) return Object.is(a, -0);
  return a < b || Number.isNaN(b);
}

function merge(data: Float64Array, scratch: Float64Array, lo: number, mid: number, hi: number): void {
  scratch.set(data.subarray(lo, mid), lo);
  // Once the left half is used up, the rest of the right half is already in place.
  for (let left = lo, right = mid, to = lo; left < mid; to++) {
    data[to] = right < hi && precedes(data[right], scratch[left]) ? data[right++] : scratch[left++];
  }
}

/** Both arrays are shared, so a thief sorts the very same memory. No two forks touch the same range. */
const sortRange = defineTask(
  __filename,
  (data: Float64Array, scratch: Float64Array, lo: number, hi: number): void => {
    if (hi - lo <= LEAF) return void data.subarray(lo, hi).sort();
    const mid = (lo + hi) >>> 1;
    const left = sortRange.fork(data, scratch, lo, mid);
    sortRange(data, scratch, mid, hi);
    left.join();
    merge(data, scratch, lo, mid, hi);
  },
);

/** Sorts in place. */
export const mergeSort = defineTask(__filename, (data: Float64Array): void => {
  if (!(data.buffer instanceof SharedArrayBuffer)) {
    throw new TypeError(
      'mergeSort needs an array on a SharedArrayBuffer. It would sort only a copy of this one.',
    );
  }
  sortRange(data, sharedFloats(data.length), 0, data.length);
});
