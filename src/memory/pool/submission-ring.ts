import { atomics } from '../atomics';
import { LINE } from '../layout';

/*
 * A FIFO from the caller to any number of workers. A worker goes through a run of slots, but claims each one
 * only as it starts it, with a compare-and-swap that records who it is. So the rest of its run stays free for
 * others, and if it dies exactly one submission is known to have been running.
 */

/** The position of the next push. Written by the caller; storing it publishes the slots before it. */
const TAIL = 0;
/** A position before which every slot is taken. Workers store it now and then, to spare others the scan. */
const HEAD = LINE;
/** Written by the caller: workers should start nothing for now. */
const PAUSED = 2 * LINE;
/** Written by the caller: it has more than fits, and wants to hear when the ring runs dry. */
const BACKLOG = 2 * LINE + 1;
/** Written by the caller: the position, in the ring or still behind it, where the task last changes. */
const LAST_SWITCH = 2 * LINE + 2;
const SLOTS = 3 * LINE;

/** `position << 1` while the submission waits, then `taker << 1 | 1`. */
const CLAIM = 0;
const JOB = 1;
const TASK = 2;
const FORM = 3;
/** A float, in two words. */
const DATUM = 4;
const ARGS = 6;
const ALLOWANCE = 7;
const SLOT = 8;

/** What `takerOf` gives for a submission that still waits. */
export const UNCLAIMED = -1;
const CALLER = 0;

/** What a slot holds of one job. The ring gives these numbers no meaning. */
export interface RingEntry {
  job: number;
  form: number;
  datum: number;
}

/** The rest of a slot, which is the same for all the values of a stream. */
export interface RingCallee {
  task: number;
  args: number;
  allowance: number;
}

export function submissionRingWords(capacity: number): number {
  return SLOTS + capacity * SLOT;
}

abstract class RingEnd {
  readonly capacity: number;
  protected readonly floats: Float64Array;

  /** `words` has the length that {@link submissionRingWords} gives for a power of two. */
  constructor(protected readonly words: Int32Array) {
    this.capacity = (words.length - SLOTS) / SLOT;
    this.floats = new Float64Array(words.buffer, words.byteOffset, words.length / 2);
  }

  protected slotAt(position: number): number {
    return SLOTS + (position & (this.capacity - 1)) * SLOT;
  }

  protected take(position: number, taker: number): boolean {
    const waiting = position << 1;
    const claim = this.slotAt(position) + CLAIM;
    return atomics.compareExchange(this.words, claim, waiting, (taker << 1) | 1) === waiting;
  }

  protected isWaitingAt(position: number): boolean {
    return atomics.load(this.words, this.slotAt(position) + CLAIM) === position << 1;
  }

  /** How many slots before `tail` may still wait, given that those before `head` are taken. */
  protected span(head: number, tail: number): number {
    return Math.min((tail - head) >>> 0, this.capacity);
  }
}

export class RingWriter extends RingEnd {
  /** The position that the next push gets. */
  tail: number;

  constructor(words: Int32Array, start = 0) {
    super(words);
    this.tail = start;
    words[HEAD] = start;
    atomics.store(words, TAIL, start);
  }

  /** Workers see it after `publish`. The submission pushed one lap ago must have been taken or withdrawn. */
  push(entry: RingEntry, callee: RingCallee): void {
    const { words, tail } = this;
    const slot = this.slotAt(tail);
    // A late worker may still try to claim the last lap's position. That fails on the old word and the new.
    words[slot + CLAIM] = tail << 1;
    words[slot + JOB] = entry.job;
    words[slot + TASK] = callee.task;
    words[slot + FORM] = entry.form;
    words[slot + ARGS] = callee.args;
    words[slot + ALLOWANCE] = callee.allowance;
    this.floats[(slot + DATUM) >> 1] = entry.datum;
    this.tail = (tail + 1) | 0;
  }

  publish(): void {
    atomics.store(this.words, TAIL, this.tail);
  }

  /** False means that a worker has it. */
  withdraw(position: number): boolean {
    return this.take(position, CALLER);
  }

  /** For a position of the last lap: the worker that claimed it, 0 if it was withdrawn, or `UNCLAIMED`. */
  takerOf(position: number): number {
    const claim = atomics.load(this.words, this.slotAt(position) + CLAIM);
    return (claim & 1) === 0 ? UNCLAIMED : claim >>> 1;
  }

  /** Newest first, and no further than `enough`. */
  countWaiting(enough = Infinity): number {
    const span = this.span(atomics.load(this.words, HEAD), this.tail);
    let count = 0;
    for (let back = 1; back <= span && count < enough; back++) {
      if (this.isWaitingAt((this.tail - back) | 0)) count++;
    }
    return count;
  }

  setPaused(paused: boolean): void {
    atomics.store(this.words, PAUSED, paused ? 1 : 0);
  }

  noteSwitch(position: number): void {
    atomics.store(this.words, LAST_SWITCH, position);
  }

  setBacklog(present: boolean): void {
    atomics.store(this.words, BACKLOG, present ? 1 : 0);
  }
}

/** One worker's cursor. After `peek`, its fields describe the oldest submission that seems to wait. */
export class RingReader extends RingEnd implements RingEntry, RingCallee {
  job = 0;
  task = 0;
  args = 0;
  allowance = 0;
  form = 0;
  /** Not a number at first: V8 would keep it as a float, and tasks would be compiled for floats too. */
  datum: number = undefined as never;
  /** Every position before it is taken. */
  cursor = atomics.load(this.words, HEAD);
  private limit = this.cursor;

  /** Begins a run: takes in what has been pushed so far. False if there is nothing, or the ring is paused. */
  refresh(): boolean {
    const { words } = this;
    // Only a hint: every value ever stored there was a true lower bound, and stays one. It is read before
    // the tail, so it is not ahead of it.
    const head = words[HEAD];
    const tail = atomics.load(words, TAIL);
    const span = Math.min(this.span(head, tail), this.span(this.cursor, tail));
    this.limit = tail;
    this.cursor = (tail - span) | 0;
    return span > 0 && atomics.load(words, PAUSED) === 0;
  }

  /**
   * The plain reads here race only with the caller's reuse of a slot that has been taken. Then `claim` and
   * `isWaiting` are false, and the fields are never used.
   */
  peek(): boolean {
    const { words } = this;
    // A hint, which ends a run early. If it is stale, `refresh` sees the pause; resuming is followed by a signal.
    if (words[PAUSED] !== 0) return false;
    for (; this.cursor !== this.limit; this.cursor = (this.cursor + 1) | 0) {
      const slot = this.slotAt(this.cursor);
      // The slot was published before the tail that was loaded, so any other word is a later one: taken.
      if (words[slot + CLAIM] !== this.cursor << 1) continue;
      this.job = words[slot + JOB];
      this.task = words[slot + TASK];
      this.args = words[slot + ARGS];
      this.allowance = words[slot + ALLOWANCE];
      this.form = words[slot + FORM];
      this.datum = this.floats[(slot + DATUM) >> 1];
      return true;
    }
    return false;
  }

  /** Takes what `peek` found, unless another thread was first. Either way the cursor moves on. */
  claim(worker: number): boolean {
    const position = this.cursor;
    this.cursor = (position + 1) | 0;
    return this.take(position, worker);
  }

  /** Confirms what `peek` found, for a worker that is about to leave it there. If it is gone, moves on. */
  isWaiting(): boolean {
    if (this.isWaitingAt(this.cursor)) return true;
    this.cursor = (this.cursor + 1) | 0;
    return false;
  }

  /** Whether a submission of another task is behind the one that `peek` found. It may err towards yes. */
  holdsUpAnotherTask(): boolean {
    return ((atomics.load(this.words, LAST_SWITCH) - this.cursor) | 0) > 0;
  }

  /** Ends a run. */
  shareProgress(): void {
    this.words[HEAD] = this.cursor;
  }

  /** False only if this worker has seen every submission taken. It leaves the cursor alone. */
  mayHaveWaiting(): boolean {
    return atomics.load(this.words, TAIL) !== this.cursor;
  }

  /** The ring has run dry while the caller holds more. */
  wantsRefill(): boolean {
    return this.cursor === this.limit && atomics.load(this.words, BACKLOG) !== 0;
  }
}
