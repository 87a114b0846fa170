import { chosenExecutor } from '../flow/default-executor';
import type { Executor } from '../flow/executor';
import { ForkJoinPool } from './fork-join-pool';

/** Everyone shares it, so nobody may shut it down. As in JSR-166, waiting for its end waits for quiescence. */
class CommonPool extends ForkJoinPool {
  override shutdown(): void {}

  override shutdownNow(): void {}

  override awaitTermination(options?: { readonly timeout?: number }): Promise<boolean> {
    return this.awaitQuiescence(options).then(() => false);
  }

  override close(): Promise<void> {
    return Promise.resolve();
  }
}

let pool: ForkJoinPool | undefined;

/**
 * The pool that operators use unless they are given another, or `setDefaultExecutor` is.
 * It has the default options, and ignores shutdown.
 *
 * @example
 * ```ts
 * console.log(await commonPool().invoke(fib, 40));
 * ```
 */
export function commonPool(): ForkJoinPool {
  return (pool ??= new CommonPool());
}

/** Where an operator with no `pool` runs its task. */
export function defaultExecutor(): Executor {
  return chosenExecutor() ?? commonPool();
}
