import type { OperatorAsyncFunction } from 'ix/interfaces';
import type { AnyOperatorOptions, Elements, Emitted, OperatorOptions } from '../flow/options';
import { planFlatMap } from '../flow/stages/plan';
import { defaultExecutor } from '../pool/common-pool';
import { operatorOf } from './operator';

/**
 * Runs a task in the pool for each value, and emits the yields of a generator, or the elements of the array or
 * other iterable that it returns. A generator pauses, holding no worker, while its yields are not taken, and its
 * `finally` runs if the stream is left early.
 *
 * @example
 * ```ts
 * for await (const entry of pullFrom(archives).pipe(forkJoinFlatMap(entries))) console.log(entry);
 * ```
 */
export function forkJoinFlatMap<T, Y, S extends boolean = false>(
  task: (value: T) => Elements<Y>,
  options?: OperatorOptions<[], S>,
): OperatorAsyncFunction<T | PromiseLike<T>, Emitted<Y, S>>;
/**
 * The same, for a task that takes `args` after the value.
 *
 * @example
 * ```ts
 * texts.pipe(forkJoinFlatMap(ngrams, { args: [3] }));
 * ```
 */
export function forkJoinFlatMap<T, Y, A extends unknown[], S extends boolean = false>(
  task: (value: T, ...args: A) => Elements<Y>,
  options: OperatorOptions<A, S> & { readonly args: readonly [...A] },
): OperatorAsyncFunction<T | PromiseLike<T>, Emitted<Y, S>>;
export function forkJoinFlatMap(
  task: unknown,
  options: AnyOperatorOptions = {},
): OperatorAsyncFunction<unknown, unknown> {
  return operatorOf(planFlatMap(task, options, defaultExecutor));
}
