/*
 * A shared buffer is freed only once every thread that had it has collected its garbage. V8 sees no reason to,
 * since it counts no shared memory. So whoever sends or drops such memory keeps the count instead.
 */

/** Threads collect once this much shared memory may have become garbage, or half as much as this one's heap. */
const BYTES_PER_COLLECTION = 16 << 20;
/** What a buffer weighs besides its bytes, on each thread that has it. */
const BUFFER_OVERHEAD = 512;
/** More than the growth in external memory at which V8 starts a full collection. */
const BALLAST_BYTES = 128 << 20;
/** glibc gives a larger block pages of its own, and may clear a smaller one by writing to all of it. */
const ALWAYS_MAPPED_BYTES = (32 << 20) + 8;

const counted = new WeakSet<SharedArrayBuffer>();
let uncollectedBytes = 0;
let nextCollection = BYTES_PER_COLLECTION;

/** Each has other threads collect: a pool while it has workers, or a worker's line to its caller. */
export const garbageListeners = new Set<() => void>();

/** For shared memory that has just been written for the first time, or let go of. */
export function countSharedBytes(bytes: number): void {
  if ((uncollectedBytes += bytes) < nextCollection) return;
  uncollectedBytes = 0;
  nextCollection = Math.max(BYTES_PER_COLLECTION, process.memoryUsage().heapUsed / 2);
  provokeCollection();
  for (const listener of garbageListeners) listener();
}

/** For buffers that are being sent. One that has crossed before is no new memory. */
export function countSent(buffers: readonly SharedArrayBuffer[]): void {
  for (const buffer of buffers) {
    countSharedBytes(counted.has(buffer) ? BUFFER_OVERHEAD : BUFFER_OVERHEAD + buffer.byteLength);
    counted.add(buffer);
  }
}

/** Whoever sent these has counted them. */
export function noteReceived(buffers: readonly SharedArrayBuffer[]): void {
  for (const buffer of buffers) counted.add(buffer);
}

/** A buffer of at least `bytes`, which cost no memory until they are written. Whoever writes them counts them. */
export function allocateSparse(bytes: number): SharedArrayBuffer {
  const buffer = new SharedArrayBuffer(
    process.platform === 'linux' ? Math.max(bytes, ALWAYS_MAPPED_BYTES) : bytes,
  );
  counted.add(buffer);
  return buffer;
}

/** Makes V8 collect this thread's garbage soon. The ballast is never written, so it costs only address space. */
export function provokeCollection(): void {
  try {
    new ArrayBuffer(BALLAST_BYTES);
  } catch {
    // V8 has collected all that it could before it refused.
  }
}
