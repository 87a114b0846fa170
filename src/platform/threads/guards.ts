import { isThenable } from '../../promises';
import { throwUncaught } from './threads';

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
