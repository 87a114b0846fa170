import { errorText } from '../../codec/format/error-classes';
import { TaskLoadError } from '../../errors';
import { brands } from '../../platform/values';
import { helpersFor, restoreImports, writtenName } from './compiler-helpers';
import { kindOf, TaskDefinition, type TaskFunction } from './definition';
import type { InlineReference } from './registry';

type Member = Partial<Record<'value' | 'get' | 'set', unknown>>;

const USUAL_REMEDY = 'Pass the value in args, or use defineTask.';
const OWNER_REMEDY = 'Pass the data in args, and move the code to a task made with defineTask.';
/** A function that only asks whether it has a `this` gets none, as in a direct call. */
const USES_THIS = /\bthis\s*[.[]|[^=!]=\s*this\b/;
/** What only compiles inside a class or an object. */
const OWNERS_SYNTAX = /\bsuper\b(?:\.[\w$]+)?|(?:\bthis\.)?#[A-Za-z_$][\w$]*/;

function notSent(
  what: string,
  taskName: string,
  around: string,
  remedy: string,
  options?: ErrorOptions,
): Error {
  return new TaskLoadError(
    `"${what}" is not defined in the worker that runs ${taskName}: only a function's text is sent, not the ` +
      `${around}. ${remedy}`,
    options,
  );
}

function ownerNotSent(what: string, taskName: string, options?: ErrorOptions): Error {
  return notSent(what, taskName, 'object or class that it belongs to', OWNER_REMEDY, options);
}

/** Stands for the function's `this` or `super`, and says so to whatever touches it. */
function absent(keyword: string, taskName: string): object {
  const refuse = (_target: object, key?: string | symbol): never => {
    throw ownerNotSent(typeof key === 'string' ? `${keyword}.${key}` : keyword, taskName);
  };
  return new Proxy({}, { get: refuse, set: refuse, has: refuse, ownKeys: refuse, deleteProperty: refuse });
}

function evaluate(source: string, self: object, taskName: string): TaskFunction {
  const helpers = helpersFor(source);
  const compile = (expression: string): unknown => {
    // eslint-disable-next-line @typescript-eslint/no-implied-eval -- the text is the caller's own function
    const make = new Function(...helpers.keys(), `'use strict'; return ${expression};`) as TaskFunction;
    return make.call(self, ...helpers.values());
  };
  try {
    return compile(`(${source}\n)`) as TaskFunction;
  } catch (error) {
    // The text of a method or an accessor is not an expression until it is back in an object.
    try {
      const home = Object.setPrototypeOf(compile(`{${source}\n}`), absent('super', taskName)) as object;
      const member = Object.getOwnPropertyDescriptor(home, Reflect.ownKeys(home)[0]) as Member;
      return (member.value ?? member.get ?? member.set) as TaskFunction;
    } catch {
      throw error;
    }
  }
}

/** Rebuilds an inline function from its text. Throws `TaskLoadError` if the text can't stand alone. */
export function inlineTask({ name, source }: InlineReference): TaskDefinition {
  const self = absent('this', name);
  let run: TaskFunction;
  try {
    run = evaluate(restoreImports(source), self, name);
  } catch (cause) {
    const owners = cause instanceof SyntaxError ? OWNERS_SYNTAX.exec(source)?.[0] : undefined;
    if (owners !== undefined) throw ownerNotSent(owners, name, { cause });
    throw new TaskLoadError(`A worker can't evaluate ${name} (${String(cause)}). Use defineTask.`, { cause });
  }
  const task = new TaskDefinition(USES_THIS.test(source) ? run.bind(self) : run, kindOf(run), name);
  task.explain = (error) => explainVariable(error, name, source);
  return task;
}

function explainVariable(error: unknown, taskName: string, source: string): unknown {
  if (!brands.isNativeError(error) || errorText(error, 'name') !== 'ReferenceError') return error;
  const variable = /^(\S+) is not defined$/.exec(errorText(error, 'message'))?.[1];
  if (variable === undefined || !source.includes(variable)) return error;
  const options = { cause: error };
  // What compilers make of `this` and of private members, for an older target.
  if (/^_this\d*$/.test(variable)) return ownerNotSent('this', taskName, options);
  if (/^_+(class)?private/i.test(variable)) return ownerNotSent('a #private member', taskName, options);
  const isHelper = /^(__[a-z][a-zA-Z]*|tslib_\d+)$/.test(variable) && !/^__(file|dir)name$/.test(variable);
  const remedy = isHelper
    ? "It looks like a compiler's helper: raise the compiler's target, or use defineTask."
    : USUAL_REMEDY;
  return notSent(writtenName(variable, source), taskName, 'variables around it', remedy, options);
}
