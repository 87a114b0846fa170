import { readArgLists, type TaskDefinition, type TaskFunction } from '../definition/definition';
import { forkTask, invokeAll } from './forking';

export interface ForkMethods {
  fork(...args: unknown[]): unknown;
  invokeAll(argLists: unknown): unknown;
}

/** The methods that hand a task's calls to the scheduler. `direct` is the task as a plain function. */
export function queuedForks(task: TaskDefinition, direct: TaskFunction): ForkMethods {
  return {
    fork(first: unknown) {
      // eslint-disable-next-line prefer-rest-params -- a rest parameter would allocate a list in either case
      const input = arguments.length === 1 && !Array.isArray(first) ? first : listOf(...arguments);
      return forkTask(task, direct, input);
    },
    invokeAll: (argLists) => invokeAll(task, direct, readArgLists(argLists, 'invokeAll')),
  };
}

/** Those of a task from `defineTask`. They have a name of their own so that the browser build can replace them. */
export { queuedForks as functionForks };

function listOf(...items: unknown[]): unknown[] {
  return items;
}
