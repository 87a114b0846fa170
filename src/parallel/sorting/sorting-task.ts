import { throwIfCancelled } from '../../task/cancellation';
import { TaskDefinition, type TaskFunction } from '../../task/definition/definition';
import { invokeAll } from '../../task/fork/forking';
import { formatOf, fromKeys, type KeyFormat, toKeys, type Words, wordsOf } from './keys';
import { type Digit, RadixSorter } from './radix';

export const SORT = 'parallel.sort';

/** Answered by the same bytes, sorted. */
export interface SortOrder {
  /** The name of the array's class. */
  readonly type: string;
  /** Shared, if there is more than one worker. */
  readonly bytes: Uint8Array;
  readonly workers: number;
}

/** The keys from `from` up to `to`, in one of two arrays. It is plain data, so that a fork can take it along. */
interface Stretch {
  readonly format: KeyFormat;
  readonly home: Words;
  readonly spare: Words;
  /** A stretch that is longer is worth several workers. */
  readonly grain: number;
  readonly isHome: boolean;
  readonly from: number;
  readonly to: number;
}

type StepName = 'toKeys' | 'differingBits' | 'count' | 'spread' | 'sort';

/** Forks for each worker, so that one which is slower or busy holds up little. */
const FORKS_A_WORKER = 4;

export function sortingTask(): TaskDefinition {
  function run(order: SortOrder | Stretch, step?: StepName, ...args: unknown[]): unknown {
    if (!('bytes' in order))
      return (new Steps(task, order) as unknown as Record<StepName, TaskFunction>)[step!](...args);
    const { type, bytes, workers } = order;
    const format = formatOf(type);
    const length = bytes.length / format.size;
    const spare = new Uint8Array(new (workers > 1 ? SharedArrayBuffer : ArrayBuffer)(bytes.length));
    const grain = workers > 1 ? Math.ceil(length / (FORKS_A_WORKER * workers)) : Infinity;
    const arrays = { home: wordsOf(bytes, format), spare: wordsOf(spare, format) };
    new Steps(task, { format, ...arrays, grain, isHome: true, from: 0, to: length }).sortAll();
    return bytes;
  }
  const task: TaskDefinition = new TaskDefinition(run as TaskFunction, 'sync', SORT);
  return task;
}

/** What is done to one stretch. Those with a `StepName` can be forked. */
class Steps {
  private readonly width: number;
  private readonly keys: Words;
  private readonly sorter: RadixSorter;

  constructor(
    private readonly task: TaskDefinition,
    private readonly stretch: Stretch,
  ) {
    const { format, home, spare, isHome } = stretch;
    this.width = format.size === 8 ? 2 : 1;
    this.keys = isHome ? home : spare;
    this.sorter = new RadixSorter(home, spare, this.width);
  }

  sortAll(): void {
    const { format, grain, to } = this.stretch;
    if (to > grain) this.onSlices('toKeys', () => []);
    else this.toKeys();
    this.sort([to], 8 * format.size);
  }

  toKeys(): void {
    toKeys(this.atHome(), this.stretch.format);
  }

  differingBits(sample: number): number {
    return this.sorter.differingBits(this.keys, this.stretch.from, this.stretch.to, sample);
  }

  count(digit: Digit): Uint32Array {
    const counts = new Uint32Array(1 << digit.bits);
    this.sorter.count(this.keys, this.stretch.from, this.stretch.to, digit, counts);
    return counts;
  }

  spread(digit: Digit, places: Uint32Array): void {
    this.sorter.spread(this.keys, this.stretch.from, this.stretch.to, digit, places);
  }

  /** Sorts neighbouring buckets, which end at `ends`, and turns their keys back into elements. */
  sort(ends: number[], unsorted: number): void {
    const { format, grain, from, to } = this.stretch;
    if (to - from > grain && unsorted > 0) return this.sortLong(unsorted);
    ends.forEach((end, index) => {
      throwIfCancelled();
      this.sorter.sort(this.keys, index === 0 ? from : ends[index - 1], end, unsorted);
    });
    fromKeys(this.atHome(), format);
  }

  /** One level of the sort, with a fork for each slice. Then forks sort the buckets. */
  private sortLong(unsorted: number): void {
    const { stretch } = this;
    const digit = this.sorter.digitFor(unsorted, stretch.to - stretch.from);
    const places = this.onSlices('count', () => [digit]) as Uint32Array[];
    const ends: number[] = [];
    for (let bucket = 0, place = stretch.from; bucket < 1 << digit.bits; bucket++) {
      for (const counts of places) [counts[bucket], place] = [place, place + counts[bucket]];
      if (place > (ends.at(-1) ?? stretch.from)) ends.push(place);
    }
    if (ends.length === 1)
      return this.sort(ends, Math.max(...(this.onSlices('differingBits', () => [stretch.from]) as number[])));
    this.onSlices('spread', (index) => [digit, places[index]]);
    const groups = groupsOf({ ...stretch, isHome: !stretch.isHome }, ends);
    this.fork(groups.map(([group, own]) => [group, 'sort', own, unsorted - digit.bits]));
  }

  private onSlices(step: StepName, argsFor: (index: number) => unknown[]): unknown[] {
    const { stretch } = this;
    const argLists: unknown[][] = [];
    for (let from = stretch.from; from < stretch.to; from += stretch.grain) {
      const slice = { ...stretch, from, to: Math.min(from + stretch.grain, stretch.to) };
      argLists.push([slice, step, ...argsFor(argLists.length)]);
    }
    return this.fork(argLists);
  }

  private fork(argLists: unknown[][]): unknown[] {
    return invokeAll(this.task, this.task.run, argLists) as unknown[];
  }

  private atHome(): Words {
    const { home, from, to } = this.stretch;
    return home.subarray(from * this.width, to * this.width);
  }
}

/** Gathers neighbouring buckets into stretches of up to a quarter of a grain. A longer bucket is one of its own. */
function groupsOf(stretch: Stretch, ends: number[]): [Stretch, number[]][] {
  const groups: [Stretch, number[]][] = [];
  let [from, first] = [stretch.from, 0];
  ends.forEach((to, index) => {
    if (index + 1 < ends.length && 4 * (ends[index + 1] - from) <= stretch.grain) return;
    groups.push([{ ...stretch, from, to }, ends.slice(first, index + 1)]);
    [from, first] = [to, index + 1];
  });
  return groups;
}
