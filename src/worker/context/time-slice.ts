import { now } from '../../platform/time';

/** Steps between two readings of the clock, at most. Steps that turn slow can overrun by this many. */
const LONGEST_STRIDE = 32;
/** A stride that took less than this many milliseconds is doubled; a slower one is cut down. */
const QUICK = 0.1;
/** How long a worker works, in milliseconds, before its timers and I/O get a turn. */
const SLICE = 4;

/**
 * Tells busy code when to return to the event loop, reading the clock less often the quicker its steps are.
 * The row "x * 2" needs that stride.
 */
export class TimeSlice {
  /** How many steps to take before the next `isDue`. */
  stride = 1;
  private lastReading = 0;
  private sliceEnd = 0;

  beginSlice(): void {
    this.lastReading = now();
    this.sliceEnd = this.lastReading + SLICE;
  }

  isDue(): boolean {
    const time = now();
    const elapsed = time - this.lastReading;
    if (elapsed < QUICK) this.stride = Math.min(2 * this.stride, LONGEST_STRIDE);
    else this.stride = Math.ceil((this.stride * QUICK) / elapsed);
    this.lastReading = time;
    return time >= this.sliceEnd;
  }
}
