import { reserveLittleStack, reserveStack } from '../../platform/threads/stack';
import type { TaskDefinition } from '../definition/definition';
import type { Scope } from '../scope';

/** Divide and conquer stays above this depth. Whatever goes below it may be on its way to the stack's end. */
const SHALLOW = 32;
/** Async joins nest on the heap, where an endless recursion would take the worker down with it. */
const DEEPEST = 1 << 16;

/**
 * Throws `RangeError` unless `scope` has room to start a fork of `task`. The cheap check is enough only for
 * code that has run before, so it is kept for a task that is known to return at once.
 */
export function checkRoomToJoin(scope: Scope, task: TaskDefinition): void {
  if (task.isPlain && scope.depth <= SHALLOW) return reserveLittleStack();
  reserveStack();
  if (scope.depth < DEEPEST) return;
  throw new RangeError(
    `Maximum call stack size exceeded: joins of ${task.name} are nested ${DEEPEST} deep. ` +
      'If the recursion does end, write it with defineCompleter.',
  );
}
