import { throwIfCancelled } from '../../task/cancellation';
import { TaskDefinition, type TaskFunction } from '../../task/definition/definition';
import { invokeAll } from '../../task/fork/forking';
import { formatOf, fromKeys, type KeyFormat, toKeys, type Words, wordsOf } from './keys';
import { count, differences, type Digit, digitFor, RadixSorter, spread } from './radix';

export const SORT = 'parallel.sort';

/** Answered by the same bytes, sorted. */
export interface SortOrder {
  /** The name of the array's class. */
  readonly type: string;
  /** Shared, if there is more than one worker. */
  readonly bytes: Uint8Array;
  readonly workers: number;
}

/** Two arrays of keys, which are spread back and forth, and end up in `home`. */
interface Keys {
  readonly format: KeyFormat;
  readonly home: Words;
  readonly spare: Words;
  /** A run that is longer is worth several workers. */
  readonly grain: number;
}

/** The keys from `from` up to `to`, which are in one of the arrays. */
interface Run {
  readonly keys: Keys;
  readonly isHome: boolean;
  readonly from: number;
  readonly to: number;
}

type Fork = (step: keyof Steps, argLists: unknown[][]) => unknown[];
type Steps = ReturnType<typeof stepsOf>;

/** Forks for each worker, so that one which is slower or busy holds up little. */
const FORKS_A_WORKER = 4;

export function sortingTask(): TaskDefinition {
  const fork: Fork = (step, argLists) =>
    invokeAll(
      task,
      task.run,
      argLists.map((args) => [undefined, step, args]),
    ) as unknown[];
  const steps = stepsOf(fork);
  function run(order: SortOrder | undefined, step: keyof Steps, args: unknown[]): unknown {
    return order === undefined ? (steps[step] as TaskFunction)(...args) : sortAll(order, steps, fork);
  }
  const task: TaskDefinition = new TaskDefinition(run as TaskFunction, 'sync', SORT);
  return task;
}

function sortAll({ type, bytes, workers }: SortOrder, steps: Steps, fork: Fork): Uint8Array {
  const format = formatOf(type);
  const length = bytes.length / format.size;
  const isShared = workers > 1;
  const spare = new Uint8Array(
    isShared ? new SharedArrayBuffer(bytes.length) : new ArrayBuffer(bytes.length),
  );
  const grain = isShared ? Math.ceil(length / (FORKS_A_WORKER * workers)) : Infinity;
  const keys = { format, home: wordsOf(bytes, format), spare: wordsOf(spare, format), grain };
  const all = { keys, isHome: true, from: 0, to: length };
  if (isShared)
    fork(
      'toKeys',
      slicesOf(all).map((slice) => [slice]),
    );
  else steps.toKeys(all);
  steps.sort(all, [length]);
  return bytes;
}

function slicesOf(run: Run): Run[] {
  const slices: Run[] = [];
  for (let from = run.from; from < run.to; from += run.keys.grain)
    slices.push({ ...run, from, to: Math.min(from + run.keys.grain, run.to) });
  return slices;
}

const widthOf = ({ keys }: Run): number => (keys.format.size === 8 ? 2 : 1);
const arraysOf = ({ keys, isHome }: Run): [Words, Words] =>
  isHome ? [keys.home, keys.spare] : [keys.spare, keys.home];
const atHome = (run: Run): Words => run.keys.home.subarray(run.from * widthOf(run), run.to * widthOf(run));

/** What a fork of the sort may be asked to do. */
// eslint-disable-next-line @typescript-eslint/explicit-function-return-type -- it is the list of these functions
function stepsOf(fork: Fork) {
  /** One level of the radix sort, with a fork for each slice. Then forks sort the buckets. */
  function sortLong(run: Run): boolean {
    const slices = slicesOf(run);
    const found = fork(
      'differences',
      slices.map((slice) => [slice, run.from]),
    ) as number[][];
    const digit = digitFor(
      found.reduce((a, b) => [a[0] | b[0], a[1] | b[1]]),
      run.to - run.from,
    );
    if (digit === undefined) return false;
    const places = fork(
      'count',
      slices.map((slice) => [slice, digit]),
    ) as Uint32Array[];
    const ends: number[] = [];
    for (let bucket = 0, place = run.from; bucket < 1 << digit.bits; ends[bucket++] = place) {
      for (const counts of places) [counts[bucket], place] = [place, place + counts[bucket]];
    }
    fork(
      'spread',
      slices.map((slice, index) => [slice, digit, places[index]]),
    );
    fork('sort', groupsOf({ ...run, isHome: !run.isHome }, ends));
    return true;
  }

  return {
    toKeys: (run: Run): void => toKeys(atHome(run), run.keys.format),
    differences: (run: Run, sample: number): number[] =>
      differences(arraysOf(run)[0], widthOf(run), run.from, run.to, sample),
    count(run: Run, digit: Digit): Uint32Array {
      const counts = new Uint32Array(1 << digit.bits);
      count(arraysOf(run)[0], widthOf(run), run.from, run.to, digit, counts);
      return counts;
    },
    spread: (run: Run, digit: Digit, places: Uint32Array): void =>
      spread(arraysOf(run), widthOf(run), run.from, run.to, digit, places),
    /** Sorts neighbouring buckets, which end at `ends`, and turns their keys back into elements. */
    sort(run: Run, ends: number[]): void {
      const { home, spare, format, grain } = run.keys;
      if (run.to - run.from > grain && sortLong(run)) return;
      const sorter = new RadixSorter(home, spare, widthOf(run));
      ends.forEach((to, index) => {
        throwIfCancelled();
        sorter.sort(arraysOf(run)[0], index === 0 ? run.from : ends[index - 1], to);
      });
      fromKeys(atHome(run), format);
    },
  };
}

/** Gathers neighbouring buckets into runs of up to half a grain. A longer bucket is a run of its own. */
function groupsOf(run: Run, ends: number[]): [Run, number[]][] {
  const groups: [Run, number[]][] = [];
  let from = run.from;
  let group: number[] = [];
  ends.forEach((end, index) => {
    if (end > (group.at(-1) ?? from)) group.push(end);
    const isLast = index === ends.length - 1;
    if (group.length === 0 || (!isLast && 2 * (ends[index + 1] - from) <= run.keys.grain)) return;
    groups.push([{ ...run, from, to: end }, group]);
    from = end;
    group = [];
  });
  return groups;
}
