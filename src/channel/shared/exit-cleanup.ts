import { setTimeout } from '../../platform/time';
import { context } from '../../task/scope';

/** This many queues may stay known to the pool though nothing waits on them, for up to `LINGER` ms. */
const MOST_IDLE = 8;
const LINGER = 1000;

const standing = new Set<ExitCleanup>();
let sweepAbove = MOST_IDLE;
let isSweepDue = false;

/**
 * A pool worker's request that the pool withdraw it from a queue if it ends. The pool holds the queue's
 * memory for as long as that stands, so it is revoked soon after the worker has stopped using the queue.
 */
export class ExitCleanup {
  private revoke: (() => void) | undefined = undefined;

  constructor(
    private readonly buffer: SharedArrayBuffer,
    private readonly user: { readonly isWaiting: boolean },
  ) {}

  /** Comes right before each change to the queue, with no callback in between. */
  register(): void {
    if (this.revoke !== undefined || context.scheduler === undefined) return;
    if (standing.size >= sweepAbove) ExitCleanup.sweep();
    this.revoke = context.scheduler.cleanUpOnExit(this.buffer);
    standing.add(this);
    ExitCleanup.sweepLater();
  }

  private static sweep(): void {
    for (const exitCleanup of standing) {
      if (exitCleanup.user.isWaiting) continue;
      exitCleanup.revoke?.();
      exitCleanup.revoke = undefined;
      standing.delete(exitCleanup);
    }
    sweepAbove = 2 * standing.size + MOST_IDLE;
  }

  private static sweepLater(): void {
    if (isSweepDue || standing.size === 0) return;
    isSweepDue = true;
    setTimeout(() => {
      isSweepDue = false;
      ExitCleanup.sweep();
      ExitCleanup.sweepLater();
    }, LINGER).unref();
  }
}
