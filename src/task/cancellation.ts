import { context } from './scope';

/**
 * Throws `CancellationError` if the calling task has been cancelled or has timed out. Call it now and then
 * in a long loop; `fork` and `join` check by themselves. Outside a pool it does nothing.
 *
 * @example
 * ```ts
 * for (const row of rows) {
 *   throwIfCancelled();
 *   render(row);
 * }
 * ```
 */
export function throwIfCancelled(): void {
  context.currentScope?.throwIfCancelled();
}

/**
 * A signal that aborts when the calling task is cancelled or times out, to pass to async work. It changes
 * while the task awaits, forks, joins or calls {@link throwIfCancelled}. Outside a pool it never aborts.
 *
 * @example
 * ```ts
 * const read = defineTask(import.meta.url, (path: string) => readFile(path, { signal: taskSignal() }));
 * ```
 */
export function taskSignal(): AbortSignal {
  return context.currentScope?.signal ?? new AbortController().signal;
}
