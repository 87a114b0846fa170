import { TaskLoadError } from '../errors';
import { describeValue } from '../options';
import { modulePath } from '../platform/modules';
import type { TaskDefinition } from './definition';

/** How one thread names a task to another. */
export type TaskReference = ModuleReference | InlineReference;

export interface ModuleReference {
  readonly name: string;
  readonly module: string;
  readonly index: number;
  /** One entry for each task of the module. Loaders rewrite a function's text, but not its name or arity. */
  readonly signatures: readonly string[];
}

export interface InlineReference {
  readonly name: string;
  readonly source: string;
}

interface ModuleTasks {
  readonly tasks: TaskDefinition[];
  readonly signatures: string[];
}

const modules = new Map<string, ModuleTasks>();

/** Gives a task the next place in its module. `make` builds the definition for that place. */
export function register(
  location: unknown,
  signature: string,
  make: (origin: { module: string; index: number }) => TaskDefinition,
): TaskDefinition {
  const module = typeof location === 'string' ? modulePath(location) : undefined;
  if (module === undefined) {
    throw new TypeError(
      `The first argument of defineTask and defineCompleter must be import.meta.url or __filename, but it is ${describeValue(location)}.`,
    );
  }
  const known = modules.get(module) ?? { tasks: [], signatures: [] };
  modules.set(module, known);
  const task = make({ module, index: known.tasks.length });
  known.tasks.push(task);
  known.signatures.push(signature);
  return task;
}

export function referenceTo(task: TaskDefinition): TaskReference {
  const { name, origin } = task;
  if (origin !== undefined) return { name, ...origin, signatures: signaturesOf(origin.module).slice() };
  const source = Function.prototype.toString.call(task.run);
  if (!/\{\s*\[native code\]\s*\}$/.test(source)) return { name, source };
  throw new TaskLoadError(
    `${name} is a built-in or bound function, so a worker can't get its code. Wrap it in an arrow function, or use defineTask.`,
  );
}

/** Equal for references to the same task. */
export function keyOf(reference: TaskReference): string {
  return 'source' in reference
    ? reference.source
    : `${reference.index}/${reference.signatures.length}:${reference.module}`;
}

/** The task, if this thread has defined exactly the tasks that the referring thread had in that module. */
export function lookUp(reference: ModuleReference): TaskDefinition | undefined {
  const here = signaturesOf(reference.module);
  const there = reference.signatures;
  const matches = here.length === there.length && here.every((signature, at) => signature === there[at]);
  return matches ? modules.get(reference.module)?.tasks[reference.index] : undefined;
}

export function mismatch({ module, name, signatures }: ModuleReference): TaskLoadError {
  return new TaskLoadError(
    `A worker can't run ${name}: ${module} defined the tasks [${signatures.join(', ')}] for the caller, ` +
      `but [${signaturesOf(module).join(', ')}] for the worker. Define every task unconditionally, at the top ` +
      "level of the module whose import.meta.url or __filename it is given, before the module's tasks are used.",
  );
}

function signaturesOf(module: string): readonly string[] {
  return modules.get(module)?.signatures ?? [];
}
