import { withGlobalCounters } from '../platform/coverage';
import { TaskDefinition } from '../task/definition/definition';
import { inlineTask } from '../task/definition/inline';
import { type InlineReference, referenceTo } from '../task/definition/registry';

/** The marks by which jest and vitest, and sinon, know their own. */
function isMock(fn: object): boolean {
  const { _isMockFunction, isSinonProxy } = fn as Record<string, unknown>;
  return _isMockFunction === true || isSinonProxy === true;
}

/**
 * The task as a worker would have it: an inline function loses the variables around it. A mock stands for a task
 * of a module, and is called as it is. Throws `TaskLoadError` for a function that has no text.
 */
export function localTaskOf(task: TaskDefinition): TaskDefinition {
  const { composition } = task;
  if (composition) return composition.compose(composition.shape, composition.parts.map(localTaskOf));
  if (task.origin !== undefined || isMock(task.run)) return task;
  const reference = referenceTo(task) as InlineReference;
  try {
    return inlineTask({ ...reference, source: withGlobalCounters(reference.source) });
  } catch (error) {
    // On a pool, text that can't be evaluated fails each value, and not the stream.
    const fail = (): never => {
      throw error;
    };
    return new TaskDefinition(fail, 'sync', task.name);
  }
}
