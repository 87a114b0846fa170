import type { MonoTypeOperatorAsyncFunction } from 'ix/interfaces';
import type { AnyOperatorOptions, OperatorOptions } from '../flow/options';
import { planReduce } from '../flow/stages/plan';
import { commonPool } from '../pool/common-pool';
import { operatorOf } from './operator';

/**
 * `reduce`, in the workers and in bounded memory. The task must be associative, because neighbouring values
 * and partial results are combined in any grouping; it need not be commutative. The seed is used once, on the
 * far left, and is the result for an empty source.
 *
 * @example
 * ```ts
 * for await (const total of pullFrom(histograms).pipe(forkJoinReduce(addCounts, {}))) console.log(total);
 * ```
 */
export function forkJoinReduce<T>(
  task: (left: T, right: T) => T | PromiseLike<T>,
  seed: T,
  options?: Omit<OperatorOptions, 'settled'>,
): MonoTypeOperatorAsyncFunction<T>;
/**
 * The same, for a task that takes `args` after the two operands.
 *
 * @example
 * ```ts
 * factors.pipe(forkJoinReduce(multiplyModulo, 1n, { args: [prime] }));
 * ```
 */
export function forkJoinReduce<T, A extends unknown[]>(
  task: (left: T, right: T, ...args: A) => T | PromiseLike<T>,
  seed: T,
  options: Omit<OperatorOptions<A>, 'settled'> & { readonly args: readonly [...A] },
): MonoTypeOperatorAsyncFunction<T>;
export function forkJoinReduce(
  task: unknown,
  seed: unknown,
  options: AnyOperatorOptions = {},
): MonoTypeOperatorAsyncFunction<unknown> {
  return operatorOf(planReduce(task, seed, options, commonPool));
}
