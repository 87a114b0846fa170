import { now } from '../../platform/time';

/** Milliseconds for a value, under which one worker keeps up with whatever a caller can send. */
const QUICK = 0.0004;
/** Quick values in a row after which a stream is taken to be as fast as its caller can feed it. */
const STREAK = 64;

/**
 * Notices when one worker keeps up with the caller. Each time that another is woken then costs the caller a system
 * call and perhaps its core, so the others park. The row "x * 2 on 8 workers" needs this.
 */
export class Throttle {
  private quickValues = 0;
  /** A stream has moved since this worker last parked. */
  private sawTraffic = false;

  /** After a run of a stream's values that began at `start`. */
  ran(count: number, start: number): void {
    this.sawTraffic = true;
    if (count === 0) return;
    const isQuick = now() - start < QUICK * (count + 1);
    this.quickValues = isQuick ? Math.min(this.quickValues + count, STREAK) : this.quickValues >> 1;
  }

  /** For a worker with nothing to do. It parks for as long as the quick stream goes on. */
  shouldPark(): boolean {
    if (!this.sawTraffic) this.quickValues = 0;
    this.sawTraffic = false;
    return this.quickValues >= STREAK / 2;
  }
}
