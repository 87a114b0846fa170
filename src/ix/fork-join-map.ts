import type { OperatorAsyncFunction } from 'ix/interfaces';
import type { AnyOperatorOptions, Emitted, OperatorOptions } from '../flow/options';
import { planMap } from '../flow/stages/plan';
import { defaultExecutor } from '../pool/common-pool';
import type { NotGenerator } from '../task/definition/definition';
import { operatorOf } from './operator';

/**
 * `map`, with the task run in the pool. Results keep the order of the source unless `ordered` is `false`, and
 * those that precede an error are emitted before it. No index is passed, and a value that is a promise is awaited.
 *
 * @example
 * ```ts
 * for await (const sum of pullFrom(files).pipe(forkJoinMap(checksum))) console.log(sum);
 * ```
 */
export function forkJoinMap<T, R, S extends boolean = false>(
  task: ((value: T) => R) & NotGenerator<R>,
  options?: OperatorOptions<[], S>,
): OperatorAsyncFunction<T | PromiseLike<T>, Emitted<Awaited<R>, S>>;
/**
 * The same, for a task that takes `args` after the value.
 *
 * @example
 * ```ts
 * images.pipe(forkJoinMap(resize, { args: [640, 480] }));
 * ```
 */
export function forkJoinMap<T, R, A extends unknown[], S extends boolean = false>(
  task: ((value: T, ...args: A) => R) & NotGenerator<R>,
  options: OperatorOptions<A, S> & { readonly args: readonly [...A] },
): OperatorAsyncFunction<T | PromiseLike<T>, Emitted<Awaited<R>, S>>;
export function forkJoinMap(
  task: unknown,
  options: AnyOperatorOptions = {},
): OperatorAsyncFunction<unknown, unknown> {
  return operatorOf(planMap(task, options, defaultExecutor));
}
