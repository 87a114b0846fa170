import { Layout } from '../layout';
import { Permits } from './permits';
import { submissionRingWords } from './submission-ring';

/** How many submissions of one lane can wait in shared memory. More wait in the caller's heap. */
const RING_CAPACITY = 4096;
/** A `concurrency` is enforced by permits up to this many, and capped there if it is finite. */
export const MAX_PERMITS = 1 << 16;

const RING_WORDS = submissionRingWords(RING_CAPACITY);

/** The memory of one stream, or of a pool's direct calls. It is used again by later streams. */
export class LaneMemory {
  readonly ring: Int32Array;
  private readonly permitWords: Int32Array;

  static allocate(): LaneMemory {
    return new LaneMemory(new SharedArrayBuffer(Layout.bytesFor(RING_WORDS, MAX_PERMITS)));
  }

  constructor(readonly buffer: SharedArrayBuffer) {
    const layout = new Layout(buffer);
    this.ring = layout.take(RING_WORDS);
    this.permitWords = layout.take(MAX_PERMITS);
  }

  permits(concurrency: number): Permits | undefined {
    return concurrency === Infinity ? undefined : new Permits(this.permitWords.subarray(0, concurrency));
  }
}
