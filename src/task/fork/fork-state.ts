/** The states from `Succeeded` on are final. */
export const enum ForkState {
  /** On the private stack. */
  Private,
  /** In the public deque, or set aside because it can't cross threads. */
  Offered,
  /** Taken out of the queue by `tryUnfork`. It runs only if it is joined. */
  Unforked,
  /** On this thread's call stack. */
  Running,
  /** Stolen, or a completer that waits for its children. */
  Pending,
  /** It has returned a promise, here or on a thief. */
  Suspended,
  Succeeded,
  Failed,
  Cancelled,
}

/**
 * A fork: one call of a task that any worker may steal. It belongs to the thread that made it.
 *
 * @example
 * ```ts
 * const left: ForkJoinTask<number> = fib.fork(n - 1);
 * return fib(n - 2) + left.join();
 * ```
 */
export interface ForkJoinTask<R> {
  /** Returns what a direct call would, a promise for an async task, or throws what it would. */
  join(): R;
  /** Waits like `join`, but gives no result and no error. The fork's failure then doesn't fail the job. */
  quietlyJoin(): R extends PromiseLike<unknown> ? Promise<void> : void;
  /**
   * Keeps the fork from starting, or tells it if it runs; `join` then throws `CancellationError`. Returns
   * whether the fork is now cancelled: false if it had completed.
   */
  cancel(): boolean;
  /** Takes the fork out of the queue if it is this worker's latest unstarted one. A `join` would still run it. */
  tryUnfork(): boolean;
  /** It has returned, thrown or been cancelled. */
  readonly isDone: boolean;
  /** It was cancelled before it completed. */
  readonly isCancelled: boolean;
  /** It has returned. */
  readonly isCompletedNormally: boolean;
  /** It has thrown or been cancelled. */
  readonly isCompletedAbnormally: boolean;
  /** What it threw, a `CancellationError` if it was cancelled, and otherwise `undefined`. */
  readonly error: unknown;
}
