// Taken from the modules rather than the globals, so that a test's fake timers can't stall the pool.
import { performance } from 'node:perf_hooks';
import * as timers from 'node:timers';

export type Timer = NodeJS.Timeout;

export const { setTimeout, clearTimeout, setImmediate } = timers;

/** Milliseconds on this thread's monotonic clock. */
export function now(): number {
  return performance.now();
}
