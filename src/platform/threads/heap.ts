import { getHeapStatistics } from 'node:v8';

/** What this thread's heap holds, garbage included. */
export function heapBytes(): number {
  return getHeapStatistics().used_heap_size;
}
