import { wrongType } from '../../options';

export type AnyFunction = (...args: never[]) => unknown;
export type TaskFunction = (...args: unknown[]) => unknown;

/** What a function is declared as. A `sync` function may still return a promise. */
export type TaskKind = 'sync' | 'async' | 'generator' | 'completer';

/** What a task that is made of other tasks is made from. Each thread that runs it finds the parts, and composes its own. */
export interface Composition {
  /** JSON text that says how the parts are put together. */
  readonly shape: string;
  readonly parts: readonly TaskDefinition[];
  compose(shape: string, parts: readonly TaskDefinition[]): TaskDefinition;
}

/** What the library knows of a task, on the thread that defined it. */
export class TaskDefinition {
  /** A join may call `run` with no more ado. Unknown at first: one that returns a promise needs a scope. */
  isPlain = false;
  /** A call may leave a task suspended, so the worker that takes it matters for more than a moment. */
  maySuspend: boolean;
  /** A call has been seen to await in a loop, so later ones are followed in the way that is cheaper for that. */
  awaitsOften = false;
  /** Replaces a failure with one that says more. */
  explain: ((error: unknown) => unknown) | undefined = undefined;
  /** A completer's. */
  callbacks: CompletionCallbacks | undefined = undefined;
  /** A composite's, on the thread that sends it. There it only describes the task, and `run` is never called. */
  composition: Composition | undefined = undefined;
  /** A composite's, on a pool's worker: the caller's number for it, by which its forks name it. Otherwise 0. */
  announcedAs = 0;

  constructor(
    /** For a completer, this starts it in the current scope, which gets the outcome later. */
    readonly run: TaskFunction,
    readonly kind: TaskKind,
    /** For messages. */
    readonly name: string,
    /** The defining module and the task's place in it. An inline function has none. */
    readonly origin?: { readonly module: string; readonly index: number },
  ) {
    this.maySuspend = kind === 'async';
  }

  /** A call has given its result at once. */
  noteReturned(): void {
    this.isPlain = this.kind === 'sync' && !this.maySuspend;
  }

  /** A call has given a promise. */
  noteSuspended(): void {
    this.maySuspend = true;
    this.isPlain = false;
  }
}

export interface CompletionCallbacks {
  compute(self: unknown, ...args: unknown[]): unknown;
  onCompletion?(self: unknown, results: unknown[]): unknown;
  onExceptionalCompletion?(self: unknown, error: unknown): boolean;
}

/** A function that the pool accepts: a task or an inline function, but no generator. */
export type NotGenerator<R> = [R] extends [never]
  ? unknown
  : 0 extends 1 & R
    ? unknown
    : [R] extends [Generator<unknown, unknown, never> | AsyncGenerator<unknown, unknown, never>]
      ? 'a generator task is only for pool.stream and forkJoinFlatMap'
      : unknown;

const definitions = new WeakMap<AnyFunction, TaskDefinition>();

export function kindOf(fn: AnyFunction): TaskKind {
  const tag = (fn as { [Symbol.toStringTag]?: string })[Symbol.toStringTag];
  if (tag === 'GeneratorFunction' || tag === 'AsyncGeneratorFunction') return 'generator';
  return tag === 'AsyncFunction' ? 'async' : 'sync';
}

export function attachDefinition(task: AnyFunction, definition: TaskDefinition): void {
  definitions.set(task, definition);
}

/** The definition of a task, or a new one for an inline function. `caller` is the API to name in errors. */
export function definitionOf(task: unknown, caller: string): TaskDefinition {
  if (typeof task !== 'function') throw wrongType(`The task given to ${caller}`, 'a function', task);
  const fn = task as TaskFunction;
  return definitions.get(fn) ?? new TaskDefinition(fn, kindOf(fn), fn.name || 'an inline function');
}

/** As {@link definitionOf}, for the APIs that want one result. */
export function valueTaskOf(task: unknown, caller: string): TaskDefinition {
  const definition = definitionOf(task, caller);
  if (definition.kind === 'generator') throw generatorRefused(definition.name, caller);
  return definition;
}

/**
 * As {@link definitionOf}, for `pool.stream`. A `sync` function passes, because a compiler may
 * have turned a generator into one; the worker checks what it returns.
 */
export function generatorTaskOf(task: unknown, caller: string): TaskDefinition {
  const definition = definitionOf(task, caller);
  if (definition.kind === 'async' || definition.kind === 'completer') throw notAGenerator(definition.name);
  return definition;
}

export function generatorRefused(name: string, caller: string): TypeError {
  return new TypeError(
    `${caller} can't run ${name}, which is a generator. Use pool.stream or forkJoinFlatMap.`,
  );
}

function notAGenerator(name: string): TypeError {
  return new TypeError(
    `Calls of pool.stream need a generator, and ${name} is not one. Write it as function*, or use invoke.`,
  );
}

export function neverCompleted(task: TaskDefinition): Error {
  return new Error(
    `The completer ${task.name} never completed, though all its forks have ended. ` +
      'Each compute must lead to complete, tryComplete or propagateCompletion, and the pending count must match the forks.',
  );
}

/** Checks that `argLists` is an iterable of arrays, and reads it. */
export function readArgLists(argLists: unknown, caller: string): unknown[][] {
  if (typeof (argLists as Iterable<unknown> | undefined)?.[Symbol.iterator] !== 'function') {
    throw wrongType(`The argLists of ${caller}`, 'an iterable of argument arrays', argLists);
  }
  return Array.from(argLists as Iterable<unknown>, (args, index) => {
    if (Array.isArray(args)) return args as unknown[];
    throw wrongType(`argLists[${index}] of ${caller}`, 'an array of arguments, such as [value]', args);
  });
}

export function callTask(task: TaskDefinition, args: unknown[]): unknown {
  return task.run(...args);
}
