import { checkOptions, checkType, wrongType } from '../options';
import { CompleterNode } from './completer-node';
import { PooledTree, runSolo } from './completer-trees';
import { context } from './context';
import { type Task, withTaskMethods } from './define-task';
import { type CompletionCallbacks, kindOf, TaskDefinition } from './definition';
import { forkTask } from './forking';
import { taskName } from './naming';
import { register } from './registry';
import type { Scope } from './scope';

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

/**
 * Makes a task that waits for nobody and uses no stack: JSR-166's `CountedCompleter`. The pool and the
 * operators accept it like any other task.
 *
 * @param location - `import.meta.url` or `__filename`.
 *
 * @example
 * ```ts
 * export const total = defineCompleter(import.meta.url, {
 *   compute(self: Completer<number>, lo: number, hi: number) {
 *     if (hi - lo === 1) return self.complete(lo);
 *     self.setPendingCount(2);
 *     self.fork(total, lo, (lo + hi) >>> 1);
 *     self.fork(total, (lo + hi) >>> 1, hi);
 *     self.tryComplete();
 *   },
 *   onCompletion: (self, [left, right]) => left + right,
 * });
 * ```
 */
export function defineCompleter<A extends unknown[], R>(
  location: string,
  callbacks: CompleterCallbacks<A, R>,
): Task<A, R> {
  checkCallbacks(callbacks);
  const start = (...args: unknown[]): void => {
    new CompleterNode(task, new PooledTree(context.scope as Scope)).compute(args);
  };
  const task = register(
    location,
    `completer/${callbacks.compute.length}`,
    (origin) => new TaskDefinition(start, 'completer', taskName('', origin), origin),
  );
  task.callbacks = callbacks;
  const direct = (...args: unknown[]): unknown =>
    context.liveScope === undefined ? runSolo(task, args) : forkTask(task, direct, args).join();
  return withTaskMethods(task, direct) as unknown as Task<A, R>;
}

function checkCallbacks(callbacks: CompletionCallbacks): void {
  const names = ['compute', 'onCompletion', 'onExceptionalCompletion'] as const;
  checkOptions(callbacks, 'defineCompleter', names);
  const given: Partial<Record<(typeof names)[number], () => unknown>> = callbacks as never;
  if (given.compute === undefined) throw wrongType('compute', 'a function', undefined);
  for (const name of names) {
    const callback = given[name];
    checkType(name, callback, 'function');
    if (callback !== undefined && kindOf(callback) !== 'sync') {
      throw new TypeError(`A completer's ${name} must be synchronous. For async work, use defineTask.`);
    }
  }
}
