import { atomics } from '../atomics';
import { Layout, LINE } from '../layout';
import { Permits } from './permits';
import { submissionRingWords } from './submission-ring';

/** A pool has this many lanes, each a bit of one word. */
export const LANE_COUNT = 32;
/** Direct calls all use this lane. */
export const CALLS_LANE = 0;
/** Streams that find no lane to lease share this one. */
export const COMMON_LANE = 1;
/** A `concurrency` up to this many is enforced by permits. The caller enforces a larger one. */
export const MAX_PERMITS = 1024;
/** How many submissions of one lane can wait in shared memory. More wait in the caller's heap. */
const RING_CAPACITY = 4096;

// The caller writes both; workers read them.
/** Advances when the permits change in number or are revoked, and wraps. Storing it publishes `PERMIT_COUNT`. */
const EPOCH = 0;
/** 0 for a lane without permits. */
const PERMIT_COUNT = 1;

const RING_WORDS = submissionRingWords(RING_CAPACITY);
export const LANE_WORDS = Layout.bytesFor(LINE, RING_WORDS, MAX_PERMITS) / 4;

/** A ring of submissions, and the terms of the stream that has leased it. */
export class LaneMemory {
  readonly ring: Int32Array;
  private readonly terms: Int32Array;
  private readonly permitWords: Int32Array;

  constructor(words: Int32Array) {
    const layout = new Layout(words.buffer, words.byteOffset);
    this.terms = layout.take(LINE);
    this.ring = layout.take(RING_WORDS);
    this.permitWords = layout.take(MAX_PERMITS);
  }

  /** A worker reads it after the ring's tail, so it is never older than a submission that can be claimed. */
  get epoch(): number {
    return atomics.load(this.terms, EPOCH);
  }

  get permitCount(): number {
    return this.terms[PERMIT_COUNT];
  }

  /** Begins an epoch. Every submission of the last must have been claimed or withdrawn. */
  setPermitCount(permitCount: number): void {
    this.terms[PERMIT_COUNT] = permitCount;
    atomics.store(this.terms, EPOCH, (this.terms[EPOCH] + 1) | 0);
  }

  newPermits(): Permits {
    return new Permits(this.permitWords);
  }
}
