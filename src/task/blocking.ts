import { wrongType } from '../options';
import type { ManagedBlocker } from './scheduler';
import { context } from './scope';

/** What a pool's caller must do before it blocks, since its workers can ask for nothing meanwhile. */
export const beforeBlocking = new Set<() => void>();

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
  for (const prepare of beforeBlocking) prepare();
  if (context.scheduler === undefined) blockUntilReleased(blocker);
  else context.scheduler.block(blocker);
}

export function blockUntilReleased(blocker: ManagedBlocker): void {
  do context.currentScope?.throwIfCancelled();
  while (blocker.block() !== true && !blocker.isReleasable());
}
