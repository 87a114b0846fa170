import { wrongType } from '../../options';
import {
  attachDefinition,
  generatorRefused,
  kindOf,
  TaskDefinition,
  type TaskFunction,
} from '../definition/definition';
import { taskName } from '../definition/naming';
import { register } from '../definition/registry';
import { type ForkMethods, functionForks, queuedForks } from './fork-methods';
import type { ForkJoinTask } from './fork-state';

/**
 * A function that workers can run and fork. Calling it runs it on the spot, like the plain function.
 *
 * @example
 * ```ts
 * const square: Task<[number], number> = defineTask(import.meta.url, (x: number) => x * x);
 * ```
 */
export interface Task<A extends unknown[], R> {
  (...args: A): R;
  /** Queues a call that any worker may steal. Outside a pool it runs at once. */
  fork(...args: A): ForkJoinTask<R>;
  /** Forks one call for each list and gives the results in order. A failure cancels the rest and is thrown. */
  invokeAll(
    argLists: Iterable<Readonly<A>>,
  ): [R] extends [never]
    ? R[]
    : 0 extends 1 & R
      ? R[]
      : [R] extends [PromiseLike<unknown>]
        ? Promise<Awaited<R>[]>
        : R[];
}

/**
 * Makes a function a task. Call it unconditionally while the module loads: a worker loads the same module and
 * finds the task by its place there.
 *
 * A generator, sync or async, gives a task for `pool.stream` and `forkJoinFlatMap` only, which has no `fork`.
 *
 * @param location - `import.meta.url` or `__filename`.
 *
 * @example
 * ```ts
 * export const fib = defineTask(import.meta.url, (n: number): number => {
 *   if (n < 2) return n;
 *   const left = fib.fork(n - 1);
 *   return fib(n - 2) + left.join();
 * });
 * ```
 */
export function defineTask<A extends unknown[], R>(
  location: string,
  fn: (...args: A) => R,
): [R] extends [never]
  ? Task<A, R>
  : 0 extends 1 & R
    ? Task<A, R>
    : [R] extends [Generator<unknown, unknown, never> | AsyncGenerator<unknown, unknown, never>]
      ? (...args: A) => R
      : Task<A, R>;
export function defineTask(location: string, fn: TaskFunction): TaskFunction {
  if (typeof fn !== 'function') throw wrongType('The second argument of defineTask', 'a function', fn);
  const task = register(
    location,
    `${fn.name || 'anonymous'}/${fn.length}`,
    (origin) => new TaskDefinition(fn, kindOf(fn), taskName(fn.name, origin), origin),
  );
  // Bound, so that the user's function is left as it was. V8 calls through it for free.
  return toTask(task, fn.bind(undefined), functionForks);
}

/** For a completer, whose forks wait their turn even where no worker steals. */
export function withTaskMethods(task: TaskDefinition, direct: TaskFunction): TaskFunction {
  return toTask(task, direct, queuedForks);
}

function toTask(task: TaskDefinition, direct: TaskFunction, methodsOf: typeof queuedForks): TaskFunction {
  attachDefinition(direct, task);
  rename(direct, task.name);
  return Object.assign(direct, task.kind === 'generator' ? refusals(task) : methodsOf(task, direct));
}

function refusals(task: TaskDefinition): ForkMethods {
  const refuse = (caller: string) => (): never => {
    throw generatorRefused(task.name, caller);
  };
  return { fork: refuse('fork'), invokeAll: refuse('invokeAll') };
}

/**
 * Renaming makes V8 keep a function's properties in a hash table, so that `task.fork` could not be inlined.
 * Enumerating an object that inherits from the function changes it back.
 */
function rename(fn: TaskFunction, name: string): void {
  Object.defineProperty(fn, 'name', { value: name });
  for (const key in Object.create(fn)) void key;
}
