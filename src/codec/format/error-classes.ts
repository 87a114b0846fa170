import { callerOf } from '../../platform/loading/callers';
import { brands } from '../../platform/values';
import { builtInNameOf, prototypeOf } from './realm';
import { addUserClass, type ErrorClass, isUserClass, keysOfUserClass, userClassFor } from './user-errors';
import * as libraryErrors from '../../errors';

const SEPARATOR = '<';
const DOM_EXCEPTION = 'DOMException';

type Classes = Partial<Record<string, ErrorClass>>;

/** The first is new in Node 24, and the rest are missing under `--jitless`. */
const { SuppressedError } = globalThis as unknown as Classes;
const { CompileError, LinkError, RuntimeError } = (Reflect.get(globalThis, 'WebAssembly') ?? {}) as Classes;

/** By keys that are written out, since a bundler renames classes and leaves properties alone. */
const classes = new Map(
  Object.entries<ErrorClass | undefined>({
    ...{ Error, AggregateError, EvalError, RangeError, ReferenceError, SyntaxError, TypeError, URIError },
    ...{ SuppressedError, CompileError, LinkError, RuntimeError },
    ...libraryErrors,
  }).filter((entry): entry is [string, ErrorClass] => entry[1] !== undefined),
);
const names = new Map<object, string>(Array.from(classes, ([name, { prototype }]) => [prototype, name]));

/**
 * Lets errors of this class keep it when they cross threads, so that `instanceof` works on the other side.
 * Call it in a module that both sides load, such as the task's. Classes are matched by name, and in a
 * minified program by the `name` that they give their errors. The constructor is not run again: the error gets
 * its fields back, except `#private` ones.
 *
 * @example
 * ```ts
 * export class ParseError extends Error {
 *   override name = 'ParseError';
 *   line = 0;
 * }
 * registerError(ParseError);
 * ```
 */
export function registerError(Class: abstract new (...args: never[]) => Error): void {
  if (typeof Class !== 'function' || !isErrorPrototype(Class.prototype)) {
    throw new TypeError('registerError() takes a class that extends Error: pass the class, not an instance.');
  }
  if (!names.has(Class.prototype as Error)) addUserClass(Class, callerOf(registerError));
}

function isErrorPrototype(prototype: unknown): boolean {
  if (typeof prototype !== 'object' || prototype === null || brands.isProxy(prototype)) return false;
  return builtInNameOf(prototype) === 'Error' || isErrorPrototype(prototypeOf(prototype));
}

/** True too for what only inherits from Error, as a DOMException or an ES5 subclass does. It runs no trap. */
export function isError(value: unknown): value is Error {
  if (typeof value !== 'object' || value === null || brands.isProxy(value)) return false;
  return brands.isNativeError(value) || isErrorPrototype(prototypeOf(value));
}

function knownNameOf(prototype: object): string | undefined {
  const name = names.get(prototype) ?? builtInNameOf(prototype);
  if (name !== null) return classes.has(name) || name === DOM_EXCEPTION ? name : undefined;
  // Told by its tag, because touching the global would load it in every worker.
  const tag: unknown = Object.getOwnPropertyDescriptor(prototype, Symbol.toStringTag)?.value;
  return tag === DOM_EXCEPTION ? DOM_EXCEPTION : undefined;
}

/** Whether the error will arrive as an instance of its very own class. */
export function hasKnownClass(error: Error): boolean {
  const prototype = prototypeOf(error);
  return prototype === null || isUserClass(prototype) || knownNameOf(prototype) !== undefined;
}

/**
 * Names the error's class for `createError`. Registered classes are followed by their ancestors, as in
 * `user:ParseError<SyntaxError`, so that a receiver without them can use the nearest it has.
 */
export function errorClassName(error: Error): string {
  let lineage = '';
  for (let prototype = prototypeOf(error); prototype !== null; prototype = prototypeOf(prototype)) {
    const name = knownNameOf(prototype);
    if (name !== undefined) return lineage + name;
    for (const key of keysOfUserClass(prototype)) lineage += key + SEPARATOR;
  }
  return lineage + 'Error';
}

/** An error's name or message, whatever has been done to it. */
export function errorText(error: Error, key: 'name' | 'message'): string {
  try {
    return String(error[key]);
  } catch {
    return key === 'name' ? 'Error' : '';
  }
}

/** A real error of the named class, with no stack yet. No constructor of the user's is run. */
export function createError(className: string, name: string, message: string): Error {
  const lineage = className.split(SEPARATOR);
  const error = lineage.at(-1) === DOM_EXCEPTION ? new DOMException(message, name) : new Error();
  const Class = lineage.map((key) => classes.get(key) ?? userClassFor(key)).find(Boolean);
  delete error.stack;
  if (Class !== undefined) Object.setPrototypeOf(error, Class.prototype);
  if (errorText(error, 'name') !== name) setErrorField(error, 'name', name, false);
  if (errorText(error, 'message') !== message) setErrorField(error, 'message', message, false);
  return error;
}

export function setErrorField(error: Error, key: string, value: unknown, enumerable: boolean): void {
  Object.defineProperty(error, key, { value, enumerable, writable: true, configurable: true });
}
