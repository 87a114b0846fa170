import { RejectedExecutionError } from '../errors';
import { throwUncaught, tolerateRejection } from '../platform/threads';
import { context, inForkJoinPool } from '../task/context';
import { isThenable } from '../task/definition';

/* The user's code runs in the middle of the pool's work, and must not unwind it: other jobs are waiting. */

/** A hook is neither awaited nor allowed to throw into the pool. */
export function guarded(hook: () => unknown, onFailure: (error: unknown) => void): void {
  try {
    const result = hook();
    if (isThenable(result)) result.then(undefined, onFailure);
  } catch (error) {
    onFailure(error);
  }
}

/** What a subscriber throws is an uncaught exception, as it would be from any other event, a moment later. */
export function shielded(action: () => void): void {
  guarded(action, throwUncaught);
}

/** Workers run the top-level code of a module that defines tasks, and must not start threads or servers by it. */
export function checkOutsidePool(subject: string): void {
  if (!inForkJoinPool()) return;
  const error = new RejectedExecutionError(
    `${subject} can't be used from inside a worker. In a task, use task.fork(). If this is the program's ` +
      'top-level code, which workers run when they load its tasks, put it behind if (!inForkJoinPool()).',
  );
  // Outside a task this is a module being loaded, and the load fails with this error.
  if (context.scope === undefined) tolerateRejection((context.misuse = error));
  throw error;
}
