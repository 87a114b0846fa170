import { allResults, isThenable } from '../../../promises';
import { throwIfCancelled } from '../../../task/cancellation';
import { readArgLists, type TaskDefinition, type TaskFunction } from '../../../task/definition/definition';
import type { ForkMethods } from '../../../task/fork/fork-methods';
import { ImmediateFork } from '../../../task/fork/immediate-fork';

export { queuedForks } from '../../../task/fork/fork-methods';

/** No worker steals, so a fork runs at once, as it does outside a pool. A page then needs none of the scheduler. */
export function functionForks(task: TaskDefinition, direct: TaskFunction): ForkMethods {
  return {
    fork(...args) {
      throwIfCancelled();
      return new ImmediateFork(() => direct(...args));
    },
    invokeAll(argLists) {
      throwIfCancelled();
      const results = readArgLists(argLists, 'invokeAll').map((args) => direct(...args));
      return task.kind === 'async' || results.some(isThenable) ? allResults(results) : results;
    },
  };
}
