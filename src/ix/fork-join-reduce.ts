import type { OperatorAsyncFunction } from 'ix/interfaces';
import type { OperatorOptions } from '../flow/options';
import { planReduce, type ReduceArguments } from '../flow/stages/plan';
import { defaultExecutor } from '../pool/common-pool';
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
): OperatorAsyncFunction<T | PromiseLike<T>, T>;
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
): OperatorAsyncFunction<T | PromiseLike<T>, T>;
/**
 * The same with no seed, so that an empty source emits nothing. It takes no options, which could not be told
 * from a seed.
 *
 * @example
 * ```ts
 * sizes.pipe(forkJoinReduce((a, b) => Math.max(a, b)));
 * ```
 */
export function forkJoinReduce<T>(
  task: (left: T, right: T) => T | PromiseLike<T>,
): OperatorAsyncFunction<T | PromiseLike<T>, T>;
export function forkJoinReduce(
  task: unknown,
  ...rest: ReduceArguments
): OperatorAsyncFunction<unknown, unknown> {
  return operatorOf(planReduce(task, rest, defaultExecutor));
}
