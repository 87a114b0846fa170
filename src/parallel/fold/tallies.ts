import { describeValue } from '../../options';
import { brands } from '../../platform/values';
import type { TallyKind } from '../plan/shape';

/** A built-in collector that has no other inside it. Its accumulator is plain data, and is changed in place. */
export interface Tally<A = never> {
  create(count: number): A;
  /** Turns what the collector's function gave into what `add` takes, or refuses it. */
  check(measure: unknown): unknown;
  add(accumulator: A, measure: never, value: unknown): void;
  merge(left: A, right: A): A;
  finish(accumulator: A): unknown;
}

interface Sum {
  sum: number;
  /** What rounding has taken from `sum`. */
  lost: number;
}

interface Summary extends Sum {
  count: number;
  min: number;
  max: number;
}

type Score = number | bigint | string;

interface Ranking {
  readonly count: number;
  /** Equal scores are in the order in which they came. */
  entries: { score: Score; value: unknown }[];
  /** The lowest score that was kept when `entries` was last cut to `count`. */
  bar: Score | undefined;
}

/** V8 copies a shorter slice. */
const SHORTEST_SLICE = 13;

const asItIs = <T>(value: T): T => value;

/** A slice of a string keeps all of that alive, and a key may outlive a whole file. */
export function keepable(key: unknown): unknown {
  return typeof key === 'string' && key.length >= SHORTEST_SLICE ? ` ${key}`.slice(1) : key;
}

/** For what is told from others by identity. */
export function checkPrimitive(value: unknown, name: string): unknown {
  if (value === null || (typeof value !== 'object' && typeof value !== 'function')) return value;
  throw new TypeError(
    `${name} is ${describeValue(value)}, and its copies on other threads would differ from it. ` +
      'Give a string or another primitive, such as date.getTime() or parts.join().',
  );
}

function checkNumber(measure: unknown): number {
  if (typeof measure === 'number') return measure;
  throw new TypeError(
    `summing and summarizing take numbers, but got ${describeValue(measure)}. ` +
      'Give them a function that makes a number of each value, such as (row) => Number(row.amount).',
  );
}

function checkScore(measure: unknown): unknown {
  const score = brands.isDate(measure) ? measure.getTime() : measure;
  if (typeof score === 'number' ? score === score : ['string', 'bigint'].includes(typeof score)) return score;
  throw new TypeError(
    `top compares numbers, bigints, strings or dates, but got ${describeValue(score)}. ` +
      'Give it a function that makes one of each value.',
  );
}

/** Knuth's two-sum, which finds the rounding error exactly and without a branch. */
function addTo(total: Sum, term: number): void {
  const before = total.sum;
  const sum = (total.sum = before + term);
  const added = sum - before;
  total.lost += before - (sum - added) + (term - added);
}

function mergeSums<S extends Sum>(left: S, right: S): S {
  addTo(left, right.sum);
  left.lost += right.lost;
  return left;
}

/** After an infinite term, `lost` is NaN. */
function sumOf({ sum, lost }: Sum): number {
  return Number.isFinite(sum) ? sum + lost : sum;
}

function prune(ranking: Ranking): Ranking {
  const { entries, count } = ranking;
  entries.sort((a, b) => (a.score < b.score ? 1 : a.score > b.score ? -1 : 0));
  if (entries.length < count) return ranking;
  entries.length = count;
  ranking.bar = entries.at(-1)?.score;
  return ranking;
}

function append<T>(left: T[], right: T[]): T[] {
  for (const value of right) left.push(value);
  return left;
}

const COUNT_TALLY: Tally<{ count: number }> = {
  create: () => ({ count: 0 }),
  check: asItIs,
  add: (total) => void total.count++,
  merge: (left, right) => ((left.count += right.count), left),
  finish: ({ count }) => count,
};

const SUM_TALLY: Tally<Sum> = {
  create: () => ({ sum: 0, lost: 0 }),
  check: checkNumber,
  add: addTo,
  merge: mergeSums,
  finish: sumOf,
};

const SUMMARY_TALLY: Tally<Summary> = {
  create: () => ({ sum: 0, lost: 0, count: 0, min: Infinity, max: -Infinity }),
  check: checkNumber,
  add(summary, measure: number) {
    addTo(summary, measure);
    summary.count++;
    summary.min = Math.min(summary.min, measure);
    summary.max = Math.max(summary.max, measure);
  },
  merge(left, right) {
    left.count += right.count;
    left.min = Math.min(left.min, right.min);
    left.max = Math.max(left.max, right.max);
    return mergeSums(left, right);
  },
  finish(summary) {
    const { count, min, max } = summary;
    const sum = sumOf(summary);
    return { count, sum, min, max, mean: sum / count };
  },
};

const LIST_TALLY: Tally<unknown[]> = {
  create: () => [],
  check: asItIs,
  add: (list, value) => void list.push(value),
  merge: append,
  finish: asItIs,
};

const SET_TALLY: Tally<Set<unknown>> = {
  create: () => new Set(),
  check: (member) => checkPrimitive(member, 'A member of toSet'),
  add(set, member) {
    if (!set.has(member)) set.add(keepable(member));
  },
  merge(left, right) {
    for (const member of right) left.add(member);
    return left;
  },
  finish: asItIs,
};

const RANKING_TALLY: Tally<Ranking> = {
  create: (count) => ({ count, entries: [], bar: undefined }),
  check: checkScore,
  add(ranking, score: Score, value) {
    if (ranking.bar !== undefined && score <= ranking.bar) return;
    if (ranking.entries.push({ score, value }) > 2 * ranking.count) prune(ranking);
  },
  merge(left, right) {
    return append(left.entries, right.entries).length > 2 * left.count ? prune(left) : left;
  },
  finish: (ranking) => prune(ranking).entries.map(({ value }) => value),
};

export const TALLY_BY_KIND = {
  counting: COUNT_TALLY,
  summing: SUM_TALLY,
  summarizing: SUMMARY_TALLY,
  toList: LIST_TALLY,
  toSet: SET_TALLY,
  top: RANKING_TALLY,
} as unknown as Record<TallyKind, Tally>;
