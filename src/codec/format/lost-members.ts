import { reserveStack } from '../../platform/threads/stack';
import { brands } from '../../platform/values';
import { errorText, setErrorField } from './error-classes';
import { builtInNameOf, prototypeOf } from './realm';

/*
 * An instance crosses as its fields, and the task that then calls a method gets a TypeError which says nothing of
 * threads. So the sender notes what each class loses, workers pass their notes to the caller, and the caller adds
 * the cause to such an error. A message carries nothing for it.
 */

export interface LostClass {
  readonly name: string;
  /** Its methods and getters, inherited ones too. */
  readonly members: readonly string[];
}

/** Past this many, the oldest is forgotten. */
const MOST_CLASSES = 256;
const ITERATOR = 'Symbol.iterator';
const MISSING_METHOD = /(?:^|\.)([\w$]+) is not (?:a function|(?:async )?iterable)/;
const MISSING_VALUE = /^Cannot read properties of undefined \(reading '([\w$]+)'\)/;
const MISSING_PRIVATE = /private (?:member|field)|^Receiver must be an instance of class/;

const noted = new WeakSet<object>();
/** By their description, since a class that is declared in a task is a new one at each call. */
const classes = new Map<string, LostClass>();

/** A worker's line to its caller. */
export const lostClassListeners = new Set<(lost: LostClass) => void>();

/** For an object that is being sent without its class. */
export function noteInstance(instance: object): void {
  const prototype = prototypeOf(instance) as object;
  if (noted.has(prototype)) return;
  // A notice that was cut short would leave the caller's count of them wrong.
  reserveStack();
  noted.add(prototype);
  noteLostClass(describe(prototype));
}

export function noteLostClass(lost: LostClass): void {
  const key = JSON.stringify(lost);
  if (classes.has(key)) return;
  if (classes.size === MOST_CLASSES) classes.delete(classes.keys().next().value as string);
  classes.set(key, lost);
  for (const listener of lostClassListeners) listener(lost);
}

/** Adds to the message of a task's TypeError, if it is about something that a class has lost on the way. */
export function explainLoss(error: unknown, taskText: () => string): void {
  if (classes.size === 0 || !brands.isNativeError(error) || errorText(error, 'name') !== 'TypeError') return;
  const message = errorText(error, 'message');
  const loss = lossBehind(message, taskText);
  if (loss === undefined) return;
  const explained =
    `${message}. An instance of ${loss}: it crosses threads as a plain object with its fields. ` +
    'Make the instance again in the task, or use a function of its fields.';
  const { stack } = error;
  setErrorField(error, 'message', explained, false);
  if (typeof stack === 'string') setErrorField(error, 'stack', stack.split(message).join(explained), false);
}

function lossBehind(message: string, taskText: () => string): string | undefined {
  const newestFirst = [...classes.values()].reverse();
  if (MISSING_PRIVATE.test(message)) {
    const lost = newestFirst.find(({ name }) => message.endsWith(` ${name}`));
    return `${lost?.name ?? 'a class'} arrives without its private members`;
  }
  for (const member of suspects(message, taskText)) {
    const lost = newestFirst.find(({ members }) => members.includes(member));
    if (lost !== undefined) return `${lost.name} arrives without "${member}"`;
  }
  return undefined;
}

/** The members whose absence would give this message. A getter's shows only when its value is used. */
function suspects(message: string, taskText: () => string): string[] {
  const key = MISSING_VALUE.exec(message)?.[1];
  if (key !== undefined) {
    const use = new RegExp(`\\.([\\w$]+)\\s*(?:\\.${key.replaceAll('$', '\\$')}\\b|\\[)`, 'g');
    return Array.from(taskText().matchAll(use), ([, member]) => member);
  }
  const method = MISSING_METHOD.exec(message)?.[1];
  return [...(method === undefined ? [] : [method]), ...(/ is not iterable/.test(message) ? [ITERATOR] : [])];
}

/** It runs none of the user's code. */
function describe(prototype: object): LostClass {
  const members = new Set<string>();
  let name: unknown;
  let level: object | null = prototype;
  for (
    ;
    level !== null && !brands.isProxy(level) && builtInNameOf(level) === null;
    level = prototypeOf(level)
  ) {
    const Class = ownValue(level, 'constructor');
    if (typeof Class === 'function') name ||= ownValue(Class, 'name');
    for (const key of Object.getOwnPropertyNames(level)) members.add(key);
    if (Object.hasOwn(level, Symbol.iterator)) members.add(ITERATOR);
  }
  members.delete('constructor');
  return { name: typeof name === 'string' && name !== '' ? name : 'a class', members: [...members] };
}

function ownValue(object: object, key: string): unknown {
  return brands.isProxy(object) ? undefined : Object.getOwnPropertyDescriptor(object, key)?.value;
}
