import { atomics } from '../atomics';
import { LINE } from '../layout';

/** How many updates a reader may fall behind before it has to look at all its jobs. */
const CAPACITY = 16_384;

/** How many updates there have been. It wraps. The caller writes it, after the entry. */
const TAIL = 0;
const ENTRIES = LINE;

export const JOB_UPDATE_WORDS = ENTRIES + CAPACITY;

/**
 * The numbers of the jobs whose rows the caller has changed, so that a worker with many jobs need look only at
 * those. Every worker reads every entry, and the caller never waits for one: it overwrites the oldest.
 */
export class JobUpdates {
  /** Where this thread will write, or read, next. */
  private position: number;

  constructor(private readonly words: Int32Array) {
    this.position = atomics.load(words, TAIL);
  }

  push(job: number): void {
    this.words[ENTRIES + (this.position & (CAPACITY - 1))] = job;
    this.position = (this.position + 1) | 0;
    atomics.store(this.words, TAIL, this.position);
  }

  /**
   * Calls `look` for each update since the last read. False if some may have been overwritten, and then any job
   * may have changed. An entry that is overwritten as it is read is another job's number, which does no harm.
   */
  read(look: (job: number) => void): boolean {
    const { words, position: from } = this;
    const tail = atomics.load(words, TAIL);
    if (tail === from) return true;
    this.position = tail;
    if ((tail - from) >>> 0 >= CAPACITY) return false;
    for (let at = from; at !== tail; at = (at + 1) | 0) look(words[ENTRIES + (at & (CAPACITY - 1))]);
    return (atomics.load(words, TAIL) - from) >>> 0 < CAPACITY;
  }
}
