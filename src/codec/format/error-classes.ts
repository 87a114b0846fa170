import { brands } from '../../platform/values';
import { builtInNameOf, prototypeOf } from './realm';
import * as libraryErrors from '../../errors';

interface ErrorClass {
  readonly name: string;
  readonly prototype: Error;
}

/** Keeps a user's `TimeoutError` apart from ours. */
const USER_PREFIX = 'user:';
const SEPARATOR = '<';
const DOM_EXCEPTION = 'DOMException';

const classes = new Map<string, ErrorClass>();
const names = new WeakMap<object, string>();

function addClass(name: string, Class: ErrorClass): void {
  classes.set(name, Class);
  names.set(Class.prototype, name);
}

for (const Class of [
  ...[Error, AggregateError, EvalError, RangeError, ReferenceError, SyntaxError, TypeError, URIError],
  ...Object.values(libraryErrors),
]) {
  addClass(Class.name, Class);
}

/**
 * Lets errors of this class keep it when they cross threads, so that `instanceof` works on the other side.
 * Call it in a module that both sides load, such as the task's. Classes are matched by name. The
 * constructor is not run again: the error gets its fields back, except `#private` ones.
 *
 * @example
 * ```ts
 * export class ParseError extends Error {
 *   line = 0;
 * }
 * registerError(ParseError);
 * ```
 */
export function registerError(Class: abstract new (...args: never[]) => Error): void {
  if (typeof Class !== 'function' || !isErrorPrototype(Class.prototype)) {
    throw new TypeError('registerError() takes a class that extends Error: pass the class, not an instance.');
  }
  if (names.has(Class.prototype as Error)) return;
  if (Class.name === '')
    throw new TypeError('registerError() matches classes by name: give this one a name.');
  const name = USER_PREFIX + Class.name;
  const namesake = classes.get(name);
  // The same text means that its module was loaded again, and the newer class takes over.
  if (typeof namesake === 'function' && String(namesake) !== String(Class)) {
    throw new TypeError(`registerError() already has another class named ${Class.name}: rename one of them.`);
  }
  addClass(name, Class);
}

function isErrorPrototype(prototype: unknown): boolean {
  if (typeof prototype !== 'object' || prototype === null) return false;
  return builtInNameOf(prototype) === 'Error' || isErrorPrototype(prototypeOf(prototype));
}

/** True too for what only inherits from Error, as a DOMException or an ES5 subclass does. */
export function isError(value: unknown): value is Error {
  if (typeof value !== 'object' || value === null) return false;
  return brands.isNativeError(value) || isErrorPrototype(prototypeOf(value));
}

function knownNameOf(prototype: object): string | undefined {
  const name = names.get(prototype) ?? builtInNameOf(prototype);
  if (name !== null) return classes.has(name) ? name : undefined;
  // Told by its tag, because touching the global would load it in every worker.
  const tag: unknown = Object.getOwnPropertyDescriptor(prototype, Symbol.toStringTag)?.value;
  return tag === DOM_EXCEPTION ? DOM_EXCEPTION : undefined;
}

/** Whether the error will arrive as an instance of its very own class. */
export function hasKnownClass(error: Error): boolean {
  const prototype = prototypeOf(error);
  return prototype === null || knownNameOf(prototype) !== undefined;
}

/**
 * Names the error's class for `rebuildError`. Registered classes are followed by their ancestors, as in
 * `user:ParseError<SyntaxError`, so that a receiver without them can use the nearest it has.
 */
export function errorClassName(error: Error): string {
  let lineage = '';
  for (let prototype = prototypeOf(error); prototype !== null; prototype = prototypeOf(prototype)) {
    const name = knownNameOf(prototype);
    if (name === undefined) continue;
    if (!name.startsWith(USER_PREFIX)) return lineage + name;
    lineage += name + SEPARATOR;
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
  const known = className.split(SEPARATOR).find((part) => part === DOM_EXCEPTION || classes.has(part));
  const error = known === DOM_EXCEPTION ? new DOMException(message, name) : new Error();
  const Class = classes.get(known ?? 'Error');
  delete error.stack;
  if (Class !== undefined) Object.setPrototypeOf(error, Class.prototype);
  if (errorText(error, 'name') !== name) setErrorField(error, 'name', name, false);
  if (errorText(error, 'message') !== message) setErrorField(error, 'message', message, false);
  return error;
}

export function setErrorField(error: Error, key: string, value: unknown, enumerable: boolean): void {
  Object.defineProperty(error, key, { value, enumerable, writable: true, configurable: true });
}

/** Rebuilds an error that came by another route than the codec. `className` is from `errorClassName`. */
export function rebuildError(
  className: string,
  name: string,
  message: string,
  stack: string | undefined,
  fields: Readonly<Record<string, unknown>>,
): Error {
  const error = createError(className, name, message);
  setErrorField(error, 'stack', stack, false);
  for (const [key, value] of Object.entries(fields)) {
    const isHidden = key === 'cause' || (key === 'errors' && error instanceof AggregateError);
    setErrorField(error, key, value, !isHidden);
  }
  return error;
}
