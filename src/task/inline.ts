import { TaskLoadError } from '../errors';
import { kindOf, TaskDefinition, type TaskFunction } from './definition';
import type { InlineReference } from './registry';

/** Takes any property, call or increment, as the counters that coverage tools inject need. */
const absorber: unknown = new Proxy(() => undefined, {
  get: (_target, key) => (key === Symbol.toPrimitive ? () => 0 : absorber),
  set: () => true,
  apply: () => absorber,
});

/** esbuild's way to keep a function's name. */
function keepName(target: object, value: string): object {
  return Object.defineProperty(target, 'name', { value, configurable: true });
}

/** Stand-ins for the helpers that compilers refer to in function text, but define outside it. */
function helpersFor(source: string): Map<string, unknown> {
  const helpers = new Map<string, unknown>();
  for (const [name] of source.matchAll(/\b__name\d*\b/g)) helpers.set(name, keepName);
  for (const [name] of source.matchAll(/\bcov_\w+\b/g)) helpers.set(name, absorber);
  return helpers;
}

function evaluate(source: string): TaskFunction {
  const helpers = helpersFor(source);
  const compile = (expression: string): TaskFunction => {
    // eslint-disable-next-line @typescript-eslint/no-implied-eval -- the text is the caller's own function
    const make = new Function(...helpers.keys(), `'use strict'; return ${expression};`) as TaskFunction;
    return make(...helpers.values()) as TaskFunction;
  };
  try {
    return compile(`(${source}\n)`);
  } catch (error) {
    // A method's text is not an expression until it is back in an object.
    try {
      return compile(`Object.values({${source}\n})[0]`);
    } catch {
      throw error;
    }
  }
}

/** Rebuilds an inline function from its text. Throws `TaskLoadError` if the text can't stand alone. */
export function inlineTask({ name, source }: InlineReference): TaskDefinition {
  let run: TaskFunction;
  try {
    run = evaluate(source);
  } catch (cause) {
    throw new TaskLoadError(`A worker can't evaluate ${name} (${String(cause)}). Use defineTask.`, { cause });
  }
  const task = new TaskDefinition(run, kindOf(run), name);
  task.explain = (error) => {
    const variable = error instanceof ReferenceError && /^(\S+) is not defined$/.exec(error.message)?.[1];
    if (!variable || !source.includes(variable)) return error;
    return new TaskLoadError(
      `"${variable}" is not defined in the worker that runs ${name}: only a function's text is sent, not the ` +
        'variables around it. Pass the value in args, or use defineTask.',
      { cause: error },
    );
  };
  return task;
}
