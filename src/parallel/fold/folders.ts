import { ignore, isThenable } from '../../promises';
import type { TaskFunction } from '../../task/definition/definition';
import type { RunData } from '../plan/run-data';
import type { CollectorShape, CustomShape, TallyKind } from '../plan/shape';
import { isThenableCode, type Names } from './code';
import { checkPrimitive, keepable, type Tally, TALLY_BY_KIND } from './tallies';

/**
 * A collector at work. Its accumulator is an object that is changed in place. A value is first measured, by every
 * function that may refuse it, and only then added. So one that fails is in no part of the result,
 * unless it is a user's `add` that throws.
 *
 * Only `reduce`, which is never inside another, gives a promise from `add` or `merge`. Any `finish` may.
 */
export interface Folder<A = never> {
  create(data: RunData): A;
  measure(value: unknown): unknown;
  add(accumulator: A, measure: never, value: unknown, data: RunData): unknown;
  merge(left: A, right: A): A | Promise<A>;
  finish(accumulator: A, data: RunData): unknown;
  /** `measure` and `add` as statements about these variables. `settle` gives a statement that awaits a promise. */
  code(
    names: Names,
    accumulator: string,
    value: string,
    settle: (promise: string) => string,
  ): { measure: string; add: string };
}

type Shaped<Kind> = Extract<CollectorShape, { kind: Kind }>;

export function folderOf(shape: CollectorShape, functions: readonly TaskFunction[]): Folder {
  const inner = (member: CollectorShape): Folder => folderOf(member, functions);
  const make = (): object => {
    if (shape.kind === 'groupingBy' && shape.inner.kind === 'counting')
      return keyCounting(functions[shape.task]);
    if (shape.kind === 'groupingBy') return grouping(functions[shape.task], inner(shape.inner));
    if (shape.kind === 'allOf') return together(shape.names, shape.members.map(inner));
    if (shape.kind === 'reduce') return reducing(shape, functions[shape.task]);
    if (shape.kind === 'custom') return custom(shape, functions);
    return tallying(shape, shape.task === undefined ? undefined : functions[shape.task]);
  };
  return make() as Folder;
}

function tallying({ kind, count }: Shaped<TallyKind>, fn: TaskFunction | undefined): Folder {
  const tally: Tally = TALLY_BY_KIND[kind];
  const { check, add, merge, finish } = tally as { [Key in keyof Tally]: OmitThisParameter<Tally[Key]> };
  return {
    create: (data) => tally.create(count === undefined ? 0 : (data[count] as number)),
    measure: (value) => check(fn === undefined ? value : notPromised(fn(value))),
    add,
    merge,
    finish,
    code(names, accumulator, value) {
      const measure = names.local();
      const start = fn === undefined ? `let ${measure} = ${value};` : callCode(names, measure, fn, value);
      return {
        measure: `${start} ${measure} = ${names.constant(check)}(${measure});`,
        add: `${names.constant(add)}(${accumulator}, ${measure}, ${value});`,
      };
    },
  };
}

function grouping(fn: TaskFunction, inner: Folder): Folder<Map<unknown, never>> {
  return {
    create: () => new Map<unknown, never>(),
    measure: (value) => [checkKey(fn(value)), inner.measure(value)],
    add(groups, [key, measure]: [unknown, never], value, data) {
      const known = groups.get(key);
      const group = known ?? inner.create(data);
      inner.add(group, measure, value, data);
      if (known === undefined) groups.set(keepable(key), group);
    },
    merge(left, right) {
      for (const [key, group] of right) {
        const earlier = left.get(key);
        left.set(key, earlier === undefined ? group : (inner.merge(earlier, group) as never));
      }
      return left;
    },
    finish(groups, data) {
      for (const [key, group] of groups) groups.set(key, notPromised(inner.finish(group, data)) as never);
      return groups;
    },
    code(names, groups, value, settle) {
      const [key, known, group] = [names.local(), names.local(), names.local()];
      const { measure, add } = inner.code(names, group, value, settle);
      return {
        measure: `${keyCode(names, key, fn, value)} ${measure}`,
        add: `
          const ${known} = ${groups}.get(${key});
          const ${group} = ${known} ?? ${names.constant(inner)}.create(data);
          ${add}
          if (${known} === undefined) ${groups}.set(${names.constant(keepable)}(${key}), ${group});`,
      };
    },
  };
}

/** Plain numbers cross and merge several times faster than an object for each key. The row of words needs this. */
function keyCounting(fn: TaskFunction): Folder<Map<unknown, number>> {
  function add(counts: Map<unknown, number>, key: unknown): void {
    const count = counts.get(key);
    if (count === undefined) counts.set(keepable(key), 1);
    else counts.set(key, count + 1);
  }
  return {
    create: () => new Map(),
    measure: (value) => checkKey(fn(value)),
    add,
    merge(left, right) {
      right.forEach((count, key) => left.set(key, (left.get(key) ?? 0) + count));
      return left;
    },
    finish: (counts) => counts,
    code(names, counts, value) {
      const key = names.local();
      return { measure: keyCode(names, key, fn, value), add: `${names.constant(add)}(${counts}, ${key});` };
    },
  };
}

function keyCode(names: Names, key: string, fn: TaskFunction, value: string): string {
  return `const ${key} = ${names.constant(checkKey)}(${names.constant(fn)}(${value}));`;
}

function together(namesAt: number, members: Folder[]): Folder<never[]> {
  return {
    create: (data) => members.map((member) => member.create(data)),
    measure: (value) => members.map((member) => member.measure(value)),
    add: (all, measures: never[], value, data) =>
      members.forEach((member, index) => member.add(all[index], measures[index], value, data)),
    merge: (left, right) => members.map((member, index) => member.merge(left[index], right[index]) as never),
    finish: (all, data) =>
      Object.fromEntries(
        (data[namesAt] as string[]).map((name, index) => [
          name,
          notPromised(members[index].finish(all[index], data)),
        ]),
      ),
    code(names, all, value, settle) {
      const codes = members.map((member, index) => member.code(names, `${all}[${index}]`, value, settle));
      return {
        measure: codes.map(({ measure }) => measure).join('\n'),
        add: codes.map(({ add }) => add).join('\n'),
      };
    },
  };
}

function custom(shape: CustomShape, functions: readonly TaskFunction[]): Folder<{ state: unknown }> {
  const [create, add, merge] = [shape.create, shape.add, shape.merge].map((index) => functions[index]);
  return {
    create: () => ({ state: notPromised(create()) }),
    measure: () => undefined,
    add: (box, _measure, value) => void (box.state = notPromised(add(box.state, value))),
    merge: (left, right) => ({ state: notPromised(merge(left.state, right.state)) }),
    finish: ({ state }) => (shape.finish === undefined ? state : functions[shape.finish](state)),
    code(names, box, value) {
      const state = names.local();
      return {
        measure: '',
        add: `${callCode(names, state, add, `${box}.state, ${value}`)} ${box}.state = ${state};`,
      };
    },
  };
}

/** The accumulator holds the total, or nothing. */
function reducing({ seed }: Shaped<'reduce'>, fn: TaskFunction): Folder<unknown[]> {
  function add(totals: unknown[], value: unknown): unknown[] | Promise<unknown[]> {
    return keep(totals, totals.length === 0 ? value : fn(totals[0], value));
  }
  function keep(totals: unknown[], total: unknown): unknown[] | Promise<unknown[]> {
    if (isThenable(total)) return Promise.resolve(total).then((settled) => keep(totals, settled));
    totals[0] = total;
    return totals;
  }
  return {
    create: () => [],
    measure: () => undefined,
    add: (totals, _measure, value) => add(totals, value),
    merge: (left, right) => (right.length === 0 ? left : add(left, right[0])),
    finish(totals, data) {
      if (totals.length > 0) return seed === undefined ? totals[0] : fn(data[seed], totals[0]);
      if (seed !== undefined) return data[seed];
      throw new TypeError('reduce got no values and has no seed. Give it a seed, for an empty source.');
    },
    code(names, totals, value, settle) {
      const total = names.local();
      const call = `${totals}.length === 0 ? ${value} : ${names.constant(fn)}(${totals}[0], ${value})`;
      const later = settle(`${names.constant(keep)}(${totals}, ${total})`);
      return {
        measure: `const ${total} = ${call}; if ${isThenableCode(total)} ${later}`,
        add: `${totals}[0] = ${total};`,
      };
    },
  };
}

function callCode(names: Names, result: string, fn: TaskFunction, args: string): string {
  const check = `if ${isThenableCode(result)} ${names.constant(notPromised)}(${result});`;
  return `let ${result} = ${names.constant(fn)}(${args}); ${check}`;
}

function notPromised(result: unknown): unknown {
  if (!isThenable(result)) return result;
  // Its rejection would end the worker.
  result.then(undefined, ignore);
  throw new TypeError("A collector's function gave a promise. Await it in a map before collect.");
}

function checkKey(key: unknown): unknown {
  return typeof key === 'string' ? key : checkPrimitive(notPromised(key), 'A key of groupingBy');
}
