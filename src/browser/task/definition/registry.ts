import { TaskLoadError } from '../../../errors';
import type { TaskDefinition } from '../../../task/definition/definition';
import type { FunctionReference } from '../../../task/definition/registry';

/** Workers find a task by its name in `tasks`, so it doesn't matter what a bundler has made of its location. */
export function register(
  location: unknown,
  _signature: string,
  make: (origin: { module: string; index: number }) => TaskDefinition,
): TaskDefinition {
  return make({ module: String(location), index: 0 });
}

/** Only for an inline function. */
export function referenceTo({ name, run }: TaskDefinition): FunctionReference {
  const source = Function.prototype.toString.call(run);
  if (!/\{\s*\[native code\]\s*\}$/.test(source)) return { name, source };
  throw new TaskLoadError(
    `${name} is a built-in or bound function, or a task of another copy of forkjoin-rx, so a worker can't get its ` +
      'code. Wrap it in an arrow function, or use defineTask.',
  );
}
