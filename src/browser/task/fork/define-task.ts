import { wrongType } from '../../../options';
import { allOf, isThenable } from '../../../promises';
import { throwIfCancelled } from '../../../task/cancellation';
import {
  attachDefinition,
  generatorRefused,
  kindOf,
  readArgLists,
  TaskDefinition,
  type TaskFunction,
} from '../../../task/definition/definition';
import type { defineTask as real } from '../../../task/fork/define-task';
import { ImmediateFork } from '../../../task/fork/immediate-fork';
import { taskName } from '../definition/naming';

/** A completer's forks do have to wait their turn. */
export { withTaskMethods } from '../../../task/fork/define-task';

/** No worker steals, so a fork runs at once, as it does outside a pool. A page then needs none of the scheduler. */
export const defineTask = ((location: string, fn: TaskFunction) => {
  if (typeof fn !== 'function') throw wrongType('The second argument of defineTask', 'a function', fn);
  const task = new TaskDefinition(fn, kindOf(fn), taskName(fn.name), { module: location, index: 0 });
  const direct = Object.defineProperty(fn.bind(undefined), 'name', { value: task.name });
  const check = (caller: string): void => {
    if (task.kind === 'generator') throw generatorRefused(task.name, caller);
    throwIfCancelled();
  };
  attachDefinition(direct, task);
  return Object.assign(direct, {
    fork(...args: unknown[]) {
      check('fork');
      return new ImmediateFork(() => direct(...args));
    },
    invokeAll(argLists: unknown) {
      check('invokeAll');
      const results = readArgLists(argLists, 'invokeAll').map((args) => direct(...args));
      return task.kind === 'async' || results.some(isThenable) ? allOf(results) : results;
    },
  });
}) as unknown as typeof real;
