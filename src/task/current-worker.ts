import { RejectedExecutionError } from '../errors';
import { guard, tolerateRejection, workerSetup } from '../platform/threads/threads';
import type { CurrentWorker } from './scheduler';
import { context } from './scope';

/**
 * Whether this thread is a pool's worker. Workers load the module that defines a task, so a program that
 * defines tasks in its entry file keeps its top-level code behind this check.
 *
 * @example
 * ```ts
 * if (!inForkJoinPool()) console.log(await commonPool().invoke(fib, 40));
 * ```
 */
export function inForkJoinPool(): boolean {
  guard.wasAsked = true;
  return workerSetup !== undefined;
}

/**
 * The worker that runs the calling task. Throws outside a pool: ask {@link inForkJoinPool} first.
 *
 * @example
 * ```ts
 * const whoAmI = defineTask(import.meta.url, () => currentWorker().index);
 * ```
 */
export function currentWorker(): CurrentWorker {
  if (context.scheduler !== undefined) return context.scheduler.currentWorker;
  throw new Error('currentWorker() was called outside a pool. Check inForkJoinPool() first.');
}

/** Workers run the top-level code of a module that defines tasks, and must not start threads or servers by it. */
export function checkOutsidePool(subject: string): void {
  if (workerSetup !== undefined) throw useInWorker(subject);
}

export function useInWorker(subject: string): RejectedExecutionError {
  const error = new RejectedExecutionError(
    `${subject} can't be used from inside a worker. In a task, use task.fork(). If this is the program's ` +
      'top-level code, which workers run when they load its tasks, put it behind if (!inForkJoinPool()).',
  );
  if (context.currentScope !== undefined) return error;
  // Outside a task this is a module's top-level code, and its tasks fail with this error.
  tolerateRejection(error);
  context.onMisuse?.(error);
  return error;
}
