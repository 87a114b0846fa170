import { Fifo } from './fifo';

/** Milliseconds of work that make the cost of a message small, and yet keep nobody waiting. */
const BATCH_TIME = 20;
/** An eighth of the default `highWaterMark`, so that several batches are always under way. */
const LARGEST_BATCH = 512;
export const LARGEST_BATCH_BYTES = 2 ** 20;
const BATCH_GROWTH = 8;

export interface Batched {
  /** Its place among all the values that its lane was sent. */
  readonly serial: number;
  readonly bytes: number;
}

/**
 * The unstarted values of a lane whose executor is reached by messages. They leave oldest first, in batches whose
 * size follows the time that earlier ones took.
 */
export class Batcher<Item extends Batched> {
  private readonly fresh = new Fifo<Item>();
  /** Came back unstarted, so they are older than the fresh ones. No more than were once under way. */
  private returned: Item[] = [];
  /** Whether the oldest of `returned` is last. */
  private isSorted = true;
  private size = 1;

  /** A batch is meant to take `batchTime` milliseconds. */
  constructor(private readonly batchTime = BATCH_TIME) {}

  get length(): number {
    return this.fresh.length + this.returned.length;
  }

  push(item: Item): void {
    this.fresh.push(item);
  }

  giveBack(item: Item): void {
    this.returned.push(item);
    this.isSorted = false;
  }

  /** Values that have come back go on through a pause: the results that caused it may be waiting for them. */
  hasBatch(isPaused: boolean): boolean {
    return this.returned.length > 0 || (this.fresh.length > 0 && !isPaused);
  }

  /** There must be a batch. It has at most `most` values. */
  take(most = Infinity): Item[] {
    const { fresh, returned } = this;
    // In any other order, generators that wait for their turn could use up `concurrency` ahead of the one that has it.
    if (!this.isSorted) returned.sort((a, b) => b.serial - a.serial);
    this.isSorted = true;
    const isFresh = returned.length === 0;
    const count = Math.min(most, this.size, isFresh ? fresh.length : returned.length);
    const items: Item[] = [];
    for (let bytes = 0; items.length < count;) {
      bytes += (isFresh ? fresh.peek() : returned.at(-1)!).bytes;
      if (bytes > LARGEST_BATCH_BYTES && items.length > 0) break;
      items.push(isFresh ? fresh.shift() : returned.pop()!);
    }
    return items;
  }

  /** A batch has run `count` values in `elapsed` milliseconds. A few quick ones say little about the next five hundred. */
  measure(count: number, elapsed: number): void {
    const fitting = Math.floor((count * this.batchTime) / Math.max(elapsed, 0.001));
    this.size = Math.max(1, Math.min(fitting, count * BATCH_GROWTH, LARGEST_BATCH));
  }

  /** A batch was too large, so what was measured before is no guide. */
  startOver(): void {
    this.size = 1;
  }

  /** Drops the values after one that has been taken, and gives their number. */
  dropAfter(serial: number): number {
    const { fresh, length } = this;
    this.returned = this.returned.filter((item) => item.serial <= serial);
    fresh.clear();
    return length - this.length;
  }

  clear(): void {
    this.fresh.clear();
    this.returned = [];
  }
}
