import type { Task } from '../fork/define-task';

/**
 * One node of a tree of completers, as its own callbacks see it. It completes when `tryComplete` is called,
 * by itself or by a child that completes, while its pending count is zero; any other call counts down by one.
 *
 * @example
 * ```ts
 * self.setPendingCount(2);
 * self.fork(total, data, lo, mid);
 * self.fork(total, data, mid, hi);
 * self.tryComplete();
 * ```
 */
export interface Completer<R> {
  /** How many more arrivals are absorbed before the one that completes this node. */
  readonly pendingCount: number;
  /** Sets the pending count. Do it before the forks: a stolen child may arrive during the next one. */
  setPendingCount(count: number): void;
  /** Adds to the pending count. */
  addToPendingCount(delta: number): void;
  /** Sets the pending count if it is `expected`, and returns whether it was. */
  compareAndSetPendingCount(expected: number, count: number): boolean;
  /** Queues a child, which must be a completer too. It doesn't change the pending count. */
  fork<A extends unknown[]>(task: Task<A, unknown>, ...args: A): void;
  /** Counts down; at zero, runs `onCompletion`, settles this node and does the same to its parent. */
  tryComplete(): void;
  /** As `tryComplete`, but no `onCompletion` runs on the way up. */
  propagateCompletion(): void;
  /** Settles this node with `value` whatever its count, skips its `onCompletion` and counts down its parent. */
  complete(value: R): void;
  /** Fails this node, as throwing from a callback does. */
  completeExceptionally(error: unknown): void;
  /** Settles the root of the tree with `value` and cancels the rest. The first call wins. */
  completeRoot(value: R): void;
}

/**
 * The callbacks of a completer. All are synchronous.
 *
 * @example
 * ```ts
 * const leaf: CompleterCallbacks<[number], number> = { compute: (self, x) => self.complete(x) };
 * ```
 */
export interface CompleterCallbacks<A extends unknown[], R> {
  /** Does the node's work, or forks children. What it returns is ignored. */
  compute(self: Completer<R>, ...args: A): void;
  /** Gets the children's results in fork order, and returns this node's. */
  onCompletion?(self: Completer<R>, results: R[]): R;
  /**
   * Called when the node or a child fails. Return `false` to stop the failure here: the parent is then counted
   * down, with `undefined` as the result unless this calls `self.complete`. A root that isn't completed fails.
   */
  onExceptionalCompletion?(self: Completer<R>, error: unknown): boolean;
}
