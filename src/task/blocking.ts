import { wrongType } from '../options';
import { context } from './context';

/**
 * A wait that blocks its thread.
 *
 * @example
 * ```ts
 * const opened: ManagedBlocker = {
 *   isReleasable: () => Atomics.load(gate, 0) !== 0,
 *   block: () => Atomics.wait(gate, 0, 0, 50) !== 'timed-out',
 * };
 * ```
 */
export interface ManagedBlocker {
  /** Whether there is no need to block any more. */
  isReleasable(): boolean;
  /** Blocks for a while. It is called again until it returns `true` or `isReleasable` does. */
  block(): boolean | void;
}

/**
 * Blocks the calling task while a spare worker keeps the pool's parallelism up. Cancellation is noticed
 * between calls of `block`. Outside a pool it only blocks.
 *
 * Throws `RejectedExecutionError` rather than risk a deadlock: when async tasks are suspended on this thread
 * or on one that joins this job, or when no other worker runs and `maximumPoolSize` allows no spare.
 *
 * @example
 * ```ts
 * managedBlock({
 *   isReleasable: () => Atomics.load(gate, 0) !== 0,
 *   block: () => void Atomics.wait(gate, 0, 0, 50),
 * });
 * ```
 */
export function managedBlock(blocker: ManagedBlocker): void {
  for (const method of ['isReleasable', 'block'] as const) {
    const value = (blocker as Partial<Record<typeof method, unknown>> | undefined)?.[method];
    if (typeof value !== 'function') throw wrongType(`managedBlock's ${method}`, 'a function', value);
  }
  if (blocker.isReleasable()) return;
  if (context.scheduler === undefined) blockUntilReleased(blocker);
  else context.scheduler.block(blocker);
}

export function blockUntilReleased(blocker: ManagedBlocker): void {
  do context.scope?.throwIfCancelled();
  while (blocker.block() !== true && !blocker.isReleasable());
}
