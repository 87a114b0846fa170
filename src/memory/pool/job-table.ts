import { atomics } from '../atomics';

const INDEX_BITS = 22;
/** Keeps a job's number within 30 bits, which V8 stores without boxing on every platform. */
const GENERATION_MASK = 0xff;

/** How many jobs a pool can have outstanding. */
export const MAX_JOBS = 1 << INDEX_BITS;

// The caller writes both words of a row; workers read them.
const GENERATION = 0;
const ACKNOWLEDGED = 1;
const ROW = 2;

export const JOB_TABLE_WORDS = MAX_JOBS * ROW;

export function indexOfJob(job: number): number {
  return job & (MAX_JOBS - 1);
}

/**
 * What every thread may ask about a job. A job's number is its row and that row's generation. Cancelling
 * advances the generation, so a job that is never cancelled costs no write, and its number can be used again.
 */
export class JobTable {
  constructor(private readonly words: Int32Array) {}

  /** The number for a new job in this row. Only the caller asks, so the plain read races with no write. */
  jobAt(index: number): number {
    return (this.words[index * ROW + GENERATION] << INDEX_BITS) | index;
  }

  cancel(job: number): void {
    const next = ((job >>> INDEX_BITS) + 1) & GENERATION_MASK;
    atomics.store(this.words, indexOfJob(job) * ROW + GENERATION, next);
  }

  isCancelled(job: number): boolean {
    return atomics.load(this.words, indexOfJob(job) * ROW + GENERATION) !== job >>> INDEX_BITS;
  }

  /** The total cost of a generator's yields that have been consumed. It wraps. */
  acknowledged(job: number): number {
    return atomics.load(this.words, indexOfJob(job) * ROW + ACKNOWLEDGED);
  }

  setAcknowledged(job: number, cost: number): void {
    atomics.store(this.words, indexOfJob(job) * ROW + ACKNOWLEDGED, cost);
  }
}
