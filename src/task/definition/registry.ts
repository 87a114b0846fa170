import { TaskLoadError } from '../../errors';
import { describeValue } from '../../options';
import { BUNDLER_REMEDY, type Entry, entryBehind } from '../../platform/loading/entry';
import { isFileless } from '../../platform/loading/locations';
import { type DefinitionSite, type ModuleSource, siteOf } from '../../platform/loading/sources';
import { workerSetup } from '../../platform/threads/threads';
import type { TaskDefinition } from './definition';
import { Evaluation } from './evaluations';
import { forgetNames, mayBeSame } from './naming';

/** How one thread names a task to another. */
export type TaskReference = FunctionReference | CompositeReference;
export type FunctionReference = ModuleReference | InlineReference;

/** A task that is made of others. `Part` is how those are named. */
export interface CompositeReference<Part = FunctionReference> {
  readonly name: string;
  readonly shape: string;
  readonly parts: readonly Part[];
}

export interface ModuleReference {
  readonly name: string;
  readonly module: string;
  readonly loadFrom: ModuleSource;
  /** The program's entry file, if loading the module runs that. */
  readonly entry: Entry | undefined;
  /** Which of how many evaluations of the module has the task. */
  readonly round: number;
  readonly rounds: number;
  readonly index: number;
  readonly signatures: readonly string[];
}

export interface InlineReference {
  readonly name: string;
  readonly source: string;
}

interface Origin {
  readonly module: string;
  readonly index: number;
}

/** Each module's evaluations. Only a worker looks tasks up, so other threads keep the latest alone. */
const modules = new Map<string, Evaluation[]>();
/** By origin, which a task shares with its variants. */
const evaluations = new WeakMap<Origin, Evaluation>();
let reloads = 0;
/** The one that defined the last task. Finding another takes a look at the call stack. */
let recent: Evaluation | undefined;

/**
 * How often modules with tasks have been evaluated again: so far, or when `module` last was evaluated. Workers from
 * before then may hold old code.
 */
export function reloadCount(module?: string): number {
  return module === undefined ? reloads : (modules.get(module)?.at(-1)?.reloads ?? 0);
}

/** Gives a task the next place in its module. `make` builds the definition for that place. */
export function register(
  location: unknown,
  signature: string,
  make: (origin: Origin) => TaskDefinition,
): TaskDefinition {
  const evaluation = (recent = recent?.goesOnWith(location) ? recent : evaluationAt(checkedSite(location)));
  const origin = { module: evaluation.module, index: evaluation.tasks.length };
  const task = make(origin);
  evaluation.add(task, signature);
  evaluations.set(origin, evaluation);
  return task;
}

function checkedSite(location: unknown): DefinitionSite {
  if (typeof location === 'string' && isFileless(location)) {
    throw new TypeError(
      "A task can't be defined in code that has no file, since workers could not load it. Move it to a file, " +
        'or pass the pool an inline function.',
    );
  }
  const site = typeof location === 'string' ? siteOf(location, register) : undefined;
  if (site !== undefined) return site;
  const hint =
    location === undefined ? ' A bundle in CommonJS has no import.meta.url: use __filename there.' : '';
  throw new TypeError(
    'The first argument of defineTask and defineCompleter must be import.meta.url or __filename, but it is ' +
      `${describeValue(location)}.${hint}`,
  );
}

function evaluationAt(site: DefinitionSite): Evaluation {
  const known = modules.get(site.module) ?? [];
  const last = known.at(-1);
  if (last !== undefined && !last.isFollowedBy(site)) return last;
  if (last !== undefined) reloads++;
  const next = new Evaluation(site, last === undefined ? 0 : last.round + 1, reloads);
  forgetNames(site.module);
  modules.set(site.module, workerSetup === undefined ? [next] : [...known, next]);
  return next;
}

export function referenceTo(task: TaskDefinition): FunctionReference {
  const { name, origin, run } = task;
  if (origin !== undefined) return moduleReference(name, origin);
  const source = Function.prototype.toString.call(run);
  if (!/\{\s*\[native code\]\s*\}$/.test(source)) return { name, source };
  throw new TaskLoadError(
    'fork' in run
      ? `${name} was defined with another copy of forkjoin-rx. Keep one version: "npm ls forkjoin-rx" lists them.`
      : `${name} is a built-in or bound function, so a worker can't get its code. Wrap it in an arrow function, or use defineTask.`,
  );
}

function moduleReference(name: string, origin: Origin): ModuleReference {
  const { module, index } = origin;
  const { source, round, signatures, version } = evaluations.get(origin) as Evaluation;
  const latest = modules.get(module)?.at(-1) as Evaluation;
  // The old code is gone from the disk, so a hook or a stream from before an edit goes on with the task of its name.
  const namesakes = latest.version === version ? [] : latest.tasks.filter((task) => task.name === name);
  if (namesakes.length === 1) return moduleReference(name, namesakes[0].origin as Origin);
  return {
    name,
    module,
    loadFrom: source,
    entry: entryBehind(source),
    round,
    rounds: latest.round + 1,
    index,
    signatures: signatures.slice(),
  };
}

/** Equal for references to the same task. */
export function keyOf(reference: TaskReference): string {
  if ('parts' in reference) return [reference.shape, ...reference.parts.map(keyOf)].join('\0');
  return 'source' in reference
    ? reference.source
    : `${reference.index}/${reference.signatures.length}/${reference.round}:${reference.module}`;
}

/** The task, if this thread has defined exactly the tasks that the referring thread had in that module. */
export function lookUp(reference: ModuleReference): TaskDefinition | undefined {
  const { signatures, index, name, loadFrom } = reference;
  const here = counterpartOf(reference);
  if (here === undefined) return undefined;
  const shape = (list: readonly string[]): string =>
    list.map((signature) => (loadFrom.isCopy ? signature.replace(/^.*\//, '') : signature)).join('\n');
  const task = shape(here.signatures) === shape(signatures) ? here.tasks[index] : undefined;
  return task !== undefined && (loadFrom.isCopy || mayBeSame(task.name, name)) ? task : undefined;
}

function counterpartOf({ module, round, rounds }: ModuleReference): Evaluation | undefined {
  const here = modules.get(module) ?? [];
  if (here.length === 1) return here[0];
  return here.length === rounds ? here[round] : undefined;
}

export function mismatch({ module, name, signatures }: ModuleReference): TaskLoadError {
  const here = (modules.get(module) ?? []).flatMap((evaluation) => evaluation.signatures);
  return new TaskLoadError(
    `A worker can't run ${name}: ${module} defined the tasks [${signatures.join(', ')}] for the caller, ` +
      `but [${here.join(', ')}] for the worker. Define every task unconditionally, at the top ` +
      "level of the module whose import.meta.url or __filename it is given, before the module's tasks are used.\n" +
      (here.length === 0
        ? BUNDLER_REMEDY
        : 'If the file has changed since the program loaded it, load it again.'),
  );
}
