import { atomics } from './atomics';

let neverNotified: Int32Array | undefined;

/** Blocks this thread for some milliseconds. */
export function pauseThread(duration: number): void {
  neverNotified ??= new Int32Array(new SharedArrayBuffer(4));
  atomics.wait(neverNotified, 0, 0, duration);
}
