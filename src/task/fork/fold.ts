import { isThenable } from '../../promises';
import { TaskDefinition } from '../definition/definition';
import { context } from '../scope';
import { callableOf } from './forking';

/** A task that takes an array and `args`, and reduces the array from the left with `combine`. */
export function foldingTask(combine: TaskDefinition): TaskDefinition {
  const call = callableOf(combine);

  function fold(values: unknown[], args: unknown[]): unknown {
    let total = values[0];
    for (let index = 1; index < values.length; index++) {
      if (context.attention[0] !== 0) context.currentScope?.throwIfCancelled();
      total = args.length === 0 ? call(total, values[index]) : call(total, values[index], ...args);
      if (isThenable(total)) return foldAsync(total, values.slice(index + 1), args);
    }
    return total;
  }

  async function foldAsync(first: unknown, rest: unknown[], args: unknown[]): Promise<unknown> {
    let total = await first;
    for (const value of rest) {
      context.currentScope?.throwIfCancelled();
      total = await call(total, value, ...args);
    }
    return total;
  }

  const task = new TaskDefinition((values, ...args) => fold(values as unknown[], args), 'sync', combine.name);
  task.explain = combine.explain;
  return task;
}
