import type { MonoTypeOperatorFunction } from 'rxjs';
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
 * pullFrom(histograms).pipe(forkJoinReduce(addCounts, {})).subscribe(console.log);
 * ```
 */
export function forkJoinReduce<T>(
  task: (left: T, right: T) => T | PromiseLike<T>,
  seed: T,
  options?: Omit<OperatorOptions, 'settled'>,
): MonoTypeOperatorFunction<T>;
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
): MonoTypeOperatorFunction<T>;
/**
 * The same with no seed, so that an empty source emits nothing. It takes no options, which could not be told
 * from a seed.
 *
 * @example
 * ```ts
 * sizes.pipe(forkJoinReduce((a, b) => Math.max(a, b))).subscribe(console.log);
 * ```
 */
export function forkJoinReduce<T>(
  task: (left: T, right: T) => T | PromiseLike<T>,
): MonoTypeOperatorFunction<T>;
export function forkJoinReduce(task: unknown, ...rest: ReduceArguments): MonoTypeOperatorFunction<unknown> {
  return operatorOf(planReduce(task, rest, defaultExecutor));
}
