/*
 * A shared buffer is freed only once every thread that had it has collected its garbage. V8 sees no reason to,
 * since it counts no shared memory. So whoever sends or drops such memory keeps the count instead.
 */

/** Threads collect their garbage each time that this much shared memory may have become some. */
const BYTES_PER_COLLECTION = 32 << 20;
/** What a buffer weighs besides its bytes, on each thread that has it. */
const BUFFER_OVERHEAD = 512;
/** More than the growth in external memory at which V8 starts a full collection. */
const BALLAST_BYTES = 128 << 20;

const known = new WeakSet<SharedArrayBuffer>();
let uncollectedBytes = 0;

/** Adds to the count. True if it is time for the threads that had the memory to call `provokeCollection`. */
export function countSharedBytes(bytes: number): boolean {
  uncollectedBytes += bytes;
  if (uncollectedBytes < BYTES_PER_COLLECTION) return false;
  uncollectedBytes = 0;
  return true;
}

/** As `countSharedBytes`, for buffers that are being sent. One that has crossed before is no new memory. */
export function countSent(buffers: readonly SharedArrayBuffer[]): boolean {
  let bytes = 0;
  for (const buffer of buffers) {
    if (!known.has(buffer)) bytes += buffer.byteLength + BUFFER_OVERHEAD;
    known.add(buffer);
  }
  return countSharedBytes(bytes);
}

/** Whoever sent these has counted them. */
export function noteReceived(buffers: readonly SharedArrayBuffer[]): void {
  for (const buffer of buffers) known.add(buffer);
}

/** Makes V8 collect this thread's garbage soon. The ballast is never written, so it costs only address space. */
export function provokeCollection(): void {
  try {
    new ArrayBuffer(BALLAST_BYTES);
  } catch {
    // V8 has collected all that it could before it refused.
  }
}
