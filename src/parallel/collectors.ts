import { checkCount, wrongType } from '../options';
import { type TaskDefinition, valueTaskOf } from '../task/definition/definition';
import type { Collecting } from './caller/description';
import { ShapeWriter } from './caller/sections';
import { type Folder, folderOf } from './fold/folders';
import type { RunData } from './plan/run-data';

/**
 * How `collect` turns values of type `T` into a result of type `R`. Each worker fills an accumulator of its own, of type
 * `A`, which must be plain data. The functions are tasks or inline functions.
 *
 * @example
 * ```ts
 * const longest: Collector<string, string> = {
 *   create: () => '',
 *   add: (best, word) => (word.length > best.length ? word : best),
 *   merge: (left, right) => (right.length > left.length ? right : left),
 * };
 * ```
 */
export interface Collector<T, A, R = A> {
  /** Makes an accumulator that stands for no values. */
  create(this: void): A;
  /** Gives the accumulator with the value in it. It may change the accumulator in place. */
  add(this: void, accumulator: A, value: T): A;
  /** Gives one accumulator for the values of both. `left` holds the earlier ones, and may be changed in place. */
  merge(this: void, left: A, right: A): A;
  /** Makes the result from the accumulator of all the values. Without it, that is the result. */
  finish?(this: void, accumulator: A): R;
}

/** One of this library's collectors. Workers have its code, so a pipeline sends only its description. */
class BuiltIn {
  private local: { folder: Folder; data: RunData } | undefined = undefined;

  constructor(readonly collecting: Collecting) {}

  create(): unknown {
    const { folder, data } = this.atWork();
    return folder.create(data);
  }

  add(accumulator: never, value: unknown): unknown {
    const { folder, data } = this.atWork();
    folder.add(accumulator, folder.measure(value) as never, value, data);
    return accumulator;
  }

  merge(left: never, right: never): unknown {
    return this.atWork().folder.merge(left, right);
  }

  finish(accumulator: never): unknown {
    const { folder, data } = this.atWork();
    return folder.finish(accumulator, data);
  }

  /** For a program that calls these methods itself. */
  private atWork(): { folder: Folder; data: RunData } {
    if (this.local !== undefined) return this.local;
    const writer = new ShapeWriter();
    const shape = writer.collector(this.collecting);
    const functions = writer.parts.map(({ run }) => run);
    return (this.local = { folder: folderOf(shape, functions), data: writer.data });
  }
}

function builtIn<T, R>(collecting: Collecting): Collector<T, unknown, R> {
  return new BuiltIn(collecting) as Collector<T, unknown, R>;
}

/** `name` is what a message calls the function. */
function functionOf(fn: unknown, name: string): TaskDefinition {
  if (typeof fn !== 'function') throw wrongType(name, 'a function', fn);
  const task = valueTaskOf(fn, 'A collector');
  if (task.kind !== 'async') return task;
  throw new TypeError(`${name} is async, and a collector can't await. Do that in a map before collect.`);
}

function optionalFunctionOf(fn: unknown, caller: string): TaskDefinition | undefined {
  return fn === undefined ? undefined : functionOf(fn, `The function given to ${caller}`);
}

/** Checks a collector. `name` is what a message calls it. */
export function collectingOf(collector: unknown, name: string): Collecting {
  if (collector instanceof BuiltIn) return collector.collecting;
  if (typeof collector !== 'object' || collector === null)
    throw wrongType(name, 'an object with create, add and merge, such as counting()', collector);
  const member = (key: string): TaskDefinition => functionOf(Reflect.get(collector, key), `${name}'s ${key}`);
  const [create, add, merge] = ['create', 'add', 'merge'].map(member);
  const finish = Reflect.get(collector, 'finish') === undefined ? undefined : member('finish');
  return { kind: 'custom', create, add, merge, finish };
}

/**
 * Counts the values.
 *
 * @example
 * ```ts
 * await parallel(words).collect(groupingBy((word) => word, counting()));
 * ```
 */
export function counting<T>(): Collector<T, unknown, number> {
  return builtIn({ kind: 'counting' });
}

/**
 * Adds up the values. It keeps track of what rounding takes, so a long sum stays accurate.
 *
 * @example
 * ```ts
 * await parallel.range(0, 100).collect(summing());
 * ```
 */
export function summing(): Collector<number, unknown, number>;
/**
 * Adds up what `fn` gives for each value.
 *
 * @example
 * ```ts
 * await parallel(orders).collect(summing((order) => order.amount));
 * ```
 */
export function summing<T>(fn: (value: T) => number): Collector<T, unknown, number>;
export function summing(fn?: unknown): Collector<unknown, unknown, number> {
  return builtIn({ kind: 'summing', task: optionalFunctionOf(fn, 'summing') });
}

/** Of no values, these are 0, 0, `Infinity`, `-Infinity` and `NaN`. */
type Summary = { count: number; sum: number; min: number; max: number; mean: number };

/**
 * Gives `{ count, sum, min, max, mean }` of the values.
 *
 * @example
 * ```ts
 * const { min, max } = await parallel(samples).collect(summarizing());
 * ```
 */
export function summarizing(): Collector<number, unknown, Summary>;
/**
 * The same, of what `fn` gives for each value.
 *
 * @example
 * ```ts
 * const { mean } = await parallel(requests).collect(summarizing((request) => request.duration));
 * ```
 */
export function summarizing<T>(fn: (value: T) => number): Collector<T, unknown, Summary>;
export function summarizing(fn?: unknown): Collector<unknown, unknown, Summary> {
  return builtIn({ kind: 'summarizing', task: optionalFunctionOf(fn, 'summarizing') });
}

/**
 * Gives the values as an array, in order.
 *
 * @example
 * ```ts
 * await parallel(words).collect(allOf({ all: toList(), count: counting() }));
 * ```
 */
export function toList<T>(): Collector<T, unknown, T[]> {
  return builtIn({ kind: 'toList' });
}

/**
 * Gives the distinct values, in the order of their first appearance. They must be primitives.
 *
 * @example
 * ```ts
 * await parallel(words).collect(toSet());
 * ```
 */
export function toSet<T>(): Collector<T, unknown, Set<T>>;
/**
 * The same, of what `fn` gives for each value.
 *
 * @example
 * ```ts
 * await parallel(orders).collect(toSet((order) => order.country));
 * ```
 */
export function toSet<T, K>(fn: (value: T) => K): Collector<T, unknown, Set<K>>;
export function toSet(fn?: unknown): Collector<unknown, unknown, Set<unknown>> {
  return builtIn({ kind: 'toSet', task: optionalFunctionOf(fn, 'toSet') });
}

/**
 * Gives the `count` values with the largest `fn(value)`, or without `fn` the largest values. The largest comes first,
 * and the earlier of two equals.
 *
 * @example
 * ```ts
 * await parallel(files).collect(top(10, (file) => file.size));
 * ```
 */
export function top<T>(
  count: number,
  fn?: (value: T) => number | bigint | string | Date,
): Collector<T, unknown, T[]> {
  checkCount('The count of top', count ?? null, 0);
  return builtIn({ kind: 'top', count, task: optionalFunctionOf(fn, 'top') });
}

/**
 * Gives a `Map` from each key to its values, in the order of the keys' first appearance. A key must be a primitive.
 *
 * @example
 * ```ts
 * await parallel(words).collect(groupingBy((word) => word.length));
 * ```
 */
export function groupingBy<T, K>(fn: (value: T) => K): Collector<T, unknown, Map<K, T[]>>;
/**
 * The same, with the values of each key collected by `collector`.
 *
 * @example
 * ```ts
 * await parallel(orders).collect(groupingBy((order) => order.country, summing((order) => order.amount)));
 * ```
 */
export function groupingBy<T, K, A, R = A>(
  fn: (value: T) => K,
  collector: Collector<T, A, R>,
): Collector<T, unknown, Map<K, R>>;
export function groupingBy(fn: unknown, collector: unknown = toList()): Collector<unknown, unknown, unknown> {
  const task = functionOf(fn, 'The function given to groupingBy');
  return builtIn({ kind: 'groupingBy', task, inner: collectingOf(collector, "groupingBy's collector") });
}

/** The result of a collector of this type. */
type Collected<C> = C extends { finish(accumulator: never): infer R }
  ? R
  : C extends Collector<never, infer A, infer R>
    ? 'finish' extends keyof C
      ? R
      : A
    : never;

/** The values that all these collectors take. */
type Accepted<C> = {
  [Name in keyof C]: C[Name] extends { add(accumulator: never, value: infer T): unknown }
    ? (value: T) => void
    : never;
}[keyof C] extends (value: infer T) => void
  ? T
  : never;

/**
 * Runs several collectors in one pass, and gives an object of their results.
 *
 * @example
 * ```ts
 * const { count, largest } = await parallel(sizes).collect(allOf({ count: counting(), largest: top(3) }));
 * ```
 */
export function allOf<T, C, A>(
  collectors: C & { [Name in keyof A]: Collector<T, A[Name], unknown> },
): Collector<T & Accepted<C>, unknown, { [Name in keyof C]: Collected<C[Name]> }> {
  if (typeof collectors !== 'object' || collectors === null || Array.isArray(collectors))
    throw wrongType('The argument of allOf', 'an object of collectors by name', collectors);
  const names = Object.keys(collectors);
  const members = names.map((name) => collectingOf(Reflect.get(collectors, name), `allOf's ${name}`));
  return builtIn({ kind: 'allOf', names, members });
}
