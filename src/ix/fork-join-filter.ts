import type { OperatorAsyncFunction } from 'ix/interfaces';
import type { AnyOperatorOptions, Emitted, OperatorOptions } from '../flow/options';
import { planFilter } from '../flow/stages/plan';
import { defaultExecutor } from '../pool/common-pool';
import type { NotGenerator } from '../task/definition/definition';
import { operatorOf } from './operator';

/**
 * `filter`, with the test run in the pool. It emits the original values, not copies, for which the task gives
 * a truthy result.
 *
 * @example
 * ```ts
 * for await (const prime of pullFrom(candidates).pipe(forkJoinFilter(isPrime))) console.log(prime);
 * ```
 */
export function forkJoinFilter<T, R, S extends boolean = false>(
  task: ((value: T) => R) & NotGenerator<R>,
  options?: OperatorOptions<[], S>,
): OperatorAsyncFunction<T | PromiseLike<T>, Emitted<T, S>>;
/**
 * The same, for a task that takes `args` after the value.
 *
 * @example
 * ```ts
 * lines.pipe(forkJoinFilter(matches, { args: [/error/i] }));
 * ```
 */
export function forkJoinFilter<T, R, A extends unknown[], S extends boolean = false>(
  task: ((value: T, ...args: A) => R) & NotGenerator<R>,
  options: OperatorOptions<A, S> & { readonly args: readonly [...A] },
): OperatorAsyncFunction<T | PromiseLike<T>, Emitted<T, S>>;
export function forkJoinFilter(
  task: unknown,
  options: AnyOperatorOptions = {},
): OperatorAsyncFunction<unknown, unknown> {
  return operatorOf(planFilter(task, options, defaultExecutor));
}
