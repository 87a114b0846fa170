import { atomics } from '../atomics';
import { MAX_JOBS } from './job-table';

/** For a job whose failure stops nothing. It is never set. */
export const NO_STOP_FLAG = 0;

/** A stream has a flag only while it has jobs. */
export const STOP_FLAG_WORDS = 1 + MAX_JOBS;

/**
 * A word for each stream that ends at its first failure. The worker that sees the failure sets it, before it reports
 * and before it gives back its permit. The caller hands the words out, and clears one once no job refers to it.
 *
 * A worker looks before it claims. Slots are claimed in order, so whatever it then leaves comes after the failure.
 */
export class StopFlags {
  private free: number[] = [];
  private highest = NO_STOP_FLAG;

  constructor(private readonly words: Int32Array) {}

  take(): number {
    return this.free.pop() ?? ++this.highest;
  }

  giveBack(flag: number): void {
    // Publishing the next slot that names it publishes this too.
    if (this.words[flag] !== 0) this.words[flag] = 0;
    if (this.free.push(flag) < this.highest || this.highest === 1) return;
    this.free = [];
    this.highest = NO_STOP_FLAG;
  }

  set(flag: number): void {
    if (flag !== NO_STOP_FLAG) atomics.store(this.words, flag, 1);
  }

  /** A plain read, but never stale for a worker that has just taken the permit of the value that failed. */
  isSet(flag: number): boolean {
    return this.words[flag] !== 0;
  }
}
