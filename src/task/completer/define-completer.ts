import { checkOptions, checkType, wrongType } from '../../options';
import { type CompletionCallbacks, kindOf, TaskDefinition } from '../definition/definition';
import { taskName } from '../definition/naming';
import { register } from '../definition/registry';
import { type Task, withTaskMethods } from '../fork/define-task';
import { forkTask } from '../fork/forking';
import { context, type Scope } from '../scope';
import type { CompleterCallbacks } from './completer';
import { CompleterNode } from './completer-node';
import { PooledTree, runSolo } from './completer-trees';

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
