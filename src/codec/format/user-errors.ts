import type { FileVersion } from '../../platform/loading/callers';

/*
 * The classes given to `registerError`, and the keys by which another thread or machine finds them.
 *
 * A class's name is the best key, but a bundler may decorate it and a minifier replaces it, differently in each
 * bundle. So a class also has a label, made of what they leave alone.
 */

export interface ErrorClass {
  readonly name: string;
  readonly prototype: Error;
}

interface Entry {
  Class: ErrorClass;
  /** What registered it. */
  origin?: FileVersion;
  readonly label: string;
  /** Whether its name is worth sending. A minified one may be that of any class on the other side. */
  readonly goesByName: boolean;
}

/** `user:ParseError`, which keeps a user's `TimeoutError` apart from ours. Stored jobs hold both kinds of key. */
const BY_NAME = 'user:';
/** `like:0:e,t:ParseError` is the first of the sender's classes with that label, which it calls `e` and `t`. */
const BY_LABEL = /^like:(\d+):([^:]*):(.*)$/;

/** `name = 'X'` or `this.name = 'X'`, as written or as a compiler lowers a field. */
const GIVEN_NAME = /(?:(?:\bthis\.|[\s;{}])name\s*=|\bthis,\s*["']name["'],)\s*(["'`])([\w$.-]+)\1/;
/** What bundlers add to avoid a clash: `_X` and `X2` (esbuild), `X$1` (Rollup), `file_X` (webpack). */
const DECORATION = /^(?:[a-z]\w*)?_(?=[A-Z])|\$\d+$|(?<=Error|Exception)\d$/g;

/** Each grows only by `registerError`. The lists are in the order of those calls. */
const entries = new WeakMap<object, Entry>();
const byName = new Map<string, Entry[]>();
const byLabel = new Map<string, Entry[]>();

export function addUserClass(Class: ErrorClass, origin?: FileVersion): void {
  if (entries.has(Class.prototype)) return;
  const { name } = Class;
  const given = givenNameOf(Class);
  if (name === '' && given === undefined)
    throw new TypeError('registerError() matches classes by name: give this one a name.');
  const isMinified = mayBeMinified(name);
  const label = given ?? (isMinified ? fingerprintOf(Class) : undecorated(name));
  if (origin !== undefined) dropEdited(Class, origin);
  const namesakes = byName.get(name) ?? [];
  const twins = namesakes.filter((other) => textOf(other.Class) === textOf(Class));
  if (!isMinified && twins.length < namesakes.length)
    throw new TypeError(`registerError() already has another class named ${name}: rename one of them.`);
  // The same text means that its module was loaded again, unless a minifier may have made two classes alike.
  let entry = isMinified && given === undefined ? undefined : twins.find((twin) => twin.label === label);
  if (entry === undefined) {
    entry = { Class, label, goesByName: !isMinified || given === undefined };
    byName.set(name, [...namesakes, entry]);
    byLabel.set(label, [...(byLabel.get(label) ?? []), entry]);
  }
  entry.Class = Class;
  entry.origin = origin;
  entries.set(Class.prototype, entry);
}

/** After a hot reload, another class of this name from an older version of its file is the same class, edited. */
function dropEdited(Class: ErrorClass, { file, version }: FileVersion): void {
  for (const old of byName.get(Class.name) ?? []) {
    const isEdited = old.origin?.file === file && old.origin.version !== version;
    if (!isEdited || textOf(old.Class) === textOf(Class)) continue;
    const without = (list: Entry[] = []): Entry[] => list.filter((entry) => entry !== old);
    byName.set(Class.name, without(byName.get(Class.name)));
    byLabel.set(old.label, without(byLabel.get(old.label)));
  }
}

export function isUserClass(prototype: object): boolean {
  return entries.has(prototype);
}

/** The surest first. None for a class that is not registered. */
export function keysOfUserClass(prototype: object): string[] {
  const entry = entries.get(prototype);
  if (entry === undefined) return [];
  const { Class, label, goesByName } = entry;
  const alike = byLabel.get(label) as Entry[];
  const labelKey = `like:${alike.indexOf(entry)}:${namesOf(alike).join()}:${label}`;
  const nameKey = BY_NAME + Class.name;
  if (!goesByName) return [labelKey];
  if (mayBeMinified(Class.name)) return [labelKey, nameKey];
  return label === Class.name ? [nameKey] : [nameKey, labelKey];
}

export function userClassFor(key: string): ErrorClass | undefined {
  if (key.startsWith(BY_NAME)) {
    const name = key.slice(BY_NAME.length);
    const candidates = byName.get(name) ?? byLabel.get(name);
    return candidates?.length === 1 ? candidates[0].Class : undefined;
  }
  const [, place, names = '', label] = BY_LABEL.exec(key) ?? [];
  return pick(byLabel.get(label) ?? [], names.split(','), Number(place));
}

/** Which of the classes with one label is the one at `place` among those that the sender calls `names`. */
function pick(alike: readonly Entry[], names: readonly string[], place: number): ErrorClass | undefined {
  const name = names.at(place);
  // Order counts only if both sides have them all, and their names don't tell them apart.
  const own = new Set(namesOf(alike));
  const namesAgree = own.size === names.length && [...own].every((known) => names.includes(known));
  const goesByOrder = alike.length === names.length && !namesAgree;
  const Class = (goesByOrder ? alike.at(place) : alike.findLast((entry) => entry.Class.name === name))?.Class;
  if (Class === undefined || name === undefined) return undefined;
  // Two classes may well give their errors one name.
  const mayBeSame = [name, Class.name].some(mayBeMinified) || undecorated(name) === undecorated(Class.name);
  return mayBeSame ? Class : undefined;
}

function namesOf(alike: readonly Entry[]): string[] {
  return alike.map(({ Class }) => Class.name);
}

function mayBeMinified(name: string): boolean {
  return name.length <= 3;
}

function undecorated(name: string): string {
  return name.replace(DECORATION, '');
}

function textOf(Class: ErrorClass): string {
  return Function.prototype.toString.call(Class);
}

/** The `name` that the class gives its errors, found without running its constructor. */
function givenNameOf(Class: ErrorClass): string | undefined {
  const name: unknown = Object.getOwnPropertyDescriptor(Class.prototype, 'name')?.value;
  return typeof name === 'string' && name !== Class.name ? name : GIVEN_NAME.exec(textOf(Class))?.[2];
}

/** A hash of the words in its text that are too long to be minified names: properties, strings and keywords. */
function fingerprintOf(Class: ErrorClass): string {
  const words = textOf(Class).match(/[\w$]+/g) ?? [];
  let hash = 0;
  for (const character of words.filter((word) => !mayBeMinified(word)).join())
    hash = (Math.imul(hash, 31) + character.charCodeAt(0)) | 0;
  return `#${(hash >>> 0).toString(36)}`;
}
