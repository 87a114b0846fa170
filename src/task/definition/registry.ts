import { TaskLoadError } from '../../errors';
import { describeValue } from '../../options';
import { isFileless, moduleName } from '../../platform/loading/locations';
import type { TaskDefinition } from './definition';

/** How one thread names a task to another. */
export type TaskReference = ModuleReference | InlineReference;

export interface ModuleReference {
  readonly name: string;
  readonly module: string;
  /** What to load, as the module gave it. */
  readonly location: string;
  readonly index: number;
  /** One entry for each task of the module. Loaders rewrite a function's text, but not its name or arity. */
  readonly signatures: readonly string[];
}

export interface InlineReference {
  readonly name: string;
  readonly source: string;
}

interface ModuleTasks {
  readonly location: string;
  readonly tasks: TaskDefinition[];
  readonly signatures: string[];
}

const modules = new Map<string, ModuleTasks>();
/** Finding a name asks the file system, which once for each module is enough. */
const names = new Map<unknown, string>();

/** Gives a task the next place in its module. `make` builds the definition for that place. */
export function register(
  location: unknown,
  signature: string,
  make: (origin: { module: string; index: number }) => TaskDefinition,
): TaskDefinition {
  const module = nameOf(location);
  const known = modules.get(module) ?? { location: location as string, tasks: [], signatures: [] };
  modules.set(module, known);
  const task = make({ module, index: known.tasks.length });
  known.tasks.push(task);
  known.signatures.push(signature);
  return task;
}

function nameOf(location: unknown): string {
  if (typeof location === 'string' && isFileless(location)) {
    throw new TypeError(
      "A task can't be defined in code that has no file, since workers could not load it. Move it to a file, " +
        'or pass the pool an inline function.',
    );
  }
  const name = names.get(location) ?? (typeof location === 'string' ? moduleName(location) : undefined);
  if (name === undefined) {
    const hint =
      location === undefined ? ' A bundle in CommonJS has no import.meta.url: use __filename there.' : '';
    throw new TypeError(
      'The first argument of defineTask and defineCompleter must be import.meta.url or __filename, but it is ' +
        `${describeValue(location)}.${hint}`,
    );
  }
  names.set(location, name);
  return name;
}

export function referenceTo(task: TaskDefinition): TaskReference {
  const { name, origin, run } = task;
  if (origin !== undefined) {
    const { location, signatures } = modules.get(origin.module) as ModuleTasks;
    return { name, ...origin, location, signatures: signatures.slice() };
  }
  const source = Function.prototype.toString.call(run);
  if (!/\{\s*\[native code\]\s*\}$/.test(source)) return { name, source };
  throw new TaskLoadError(
    'fork' in run
      ? `${name} was defined with another copy of forkjoin-rx. Keep one version: "npm ls forkjoin-rx" lists them.`
      : `${name} is a built-in or bound function, so a worker can't get its code. Wrap it in an arrow function, or use defineTask.`,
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
  const here = signaturesOf(module);
  const isRepeated =
    signatures.length % here.length === 0 &&
    signatures.every((signature, at) => signature === here[at % here.length]);
  return new TaskLoadError(
    `A worker can't run ${name}: ${module} defined the tasks [${signatures.join(', ')}] for the caller, ` +
      `but [${here.join(', ')}] for the worker. Define every task unconditionally, at the top ` +
      "level of the module whose import.meta.url or __filename it is given, before the module's tasks are used." +
      (isRepeated ? ' Evaluate that module only once, with no reset of the module cache.' : ''),
  );
}

function signaturesOf(module: string): readonly string[] {
  return modules.get(module)?.signatures ?? [];
}
