import { reserveLittleStack, reserveStack } from '../platform/stack';
import type { Scope } from './scope';

/** Divide and conquer stays above this depth. Whatever goes below it may be on its way to the stack's end. */
const SHALLOW = 32;
/** Async joins nest on the heap, where an endless recursion would take the worker down with it. */
const DEEPEST = 1 << 17;

/**
 * Throws `RangeError` unless `scope` has room to run a fork and then to record how it ended. The cheap check
 * won't do near the end of the stack: the code that records a failure may never have been compiled.
 */
export function checkRoomToJoin(scope: Scope): void {
  if (scope.depth <= SHALLOW) return reserveLittleStack();
  reserveStack();
  if (scope.depth < DEEPEST) return;
  throw new RangeError(
    `Maximum call stack size exceeded: joins of ${scope.task.name} are nested ${DEEPEST} deep. ` +
      'If the recursion does end, write it with defineCompleter.',
  );
}
