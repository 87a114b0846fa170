import { checkExecutor, type Executor } from './executor';

let chosen: Executor | undefined;

/**
 * Sets where operators run their tasks when they are given no `pool`. They look when they are subscribed, so it
 * reaches pipes that were built earlier, and leaves running streams as they are. `undefined` restores the common
 * pool.
 *
 * @example
 * ```ts
 * setDefaultExecutor(directExecutor()); // in a test runner's set-up file
 * ```
 */
export function setDefaultExecutor(executor: Executor | undefined): void {
  checkExecutor('The argument of setDefaultExecutor', executor);
  chosen = executor;
}

export function chosenExecutor(): Executor | undefined {
  return chosen;
}

/** The program is under test, perhaps in virtual time, and so even the streams that run no task keep to no clock. */
export function isSynchronousByDefault(): boolean {
  return chosen?.isSynchronous === true;
}
