/** More than the growth in external memory at which V8 starts a full collection. */
const BALLAST_BYTES = 128 << 20;

/** Makes V8 collect this thread's garbage soon. The ballast is never written, so it costs only address space. */
export function provokeCollection(): void {
  try {
    new ArrayBuffer(BALLAST_BYTES);
  } catch {
    // V8 has collected all that it could before it refused.
  }
}
