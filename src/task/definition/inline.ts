import { TaskLoadError } from '../../errors';
import { helpersFor, restoreImports, writtenName } from './compiler-helpers';
import { kindOf, TaskDefinition, type TaskFunction } from './definition';
import type { InlineReference } from './registry';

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
    run = evaluate(restoreImports(source));
  } catch (cause) {
    throw new TaskLoadError(`A worker can't evaluate ${name} (${String(cause)}). Use defineTask.`, { cause });
  }
  const task = new TaskDefinition(run, kindOf(run), name);
  task.explain = (error) => {
    const variable = error instanceof ReferenceError && /^(\S+) is not defined$/.exec(error.message)?.[1];
    if (!variable || !source.includes(variable)) return error;
    const isHelper = /^(__[a-z][a-zA-Z]*|tslib_\d+)$/.test(variable) && !/^__(file|dir)name$/.test(variable);
    const remedy = isHelper
      ? "It looks like a compiler's helper: raise the compiler's target, or use defineTask."
      : 'Pass the value in args, or use defineTask.';
    return new TaskLoadError(
      `"${writtenName(variable, source)}" is not defined in the worker that runs ${name}: only a function's text is sent, not the ` +
        `variables around it. ${remedy}`,
      { cause: error },
    );
  };
  return task;
}
