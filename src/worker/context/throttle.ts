import { now } from '../../platform/time';

/** Milliseconds for a value, under which one worker keeps up with whatever a caller can send. */
const QUICK = 0.0004;
/** Quick values in a row after which a stream is taken to be as fast as its caller can feed it. */
const STREAK = 64;
/** Milliseconds for which to let values gather. */
const GATHER = 0.005;

/**
 * Notices when a worker outruns the caller. Then each value that it takes as soon as it is pushed costs the
 * caller a cache miss, and each time it is woken costs the caller a system call and perhaps its core. The
 * caller is the bottleneck, so the worker holds back.
 */
export class Throttle {
  private quickValues = 0;
  /** A stream has moved since this worker last parked. */
  private sawTraffic = false;

  /** After a run of a stream's values that began at `start`, and `ranDry` if it used them up. */
  ran(count: number, start: number, ranDry: boolean): void {
    this.sawTraffic = true;
    if (count === 0) return;
    const time = now();
    const isQuick = time - start < QUICK * (count + 1);
    this.quickValues = isQuick ? Math.min(this.quickValues + count, STREAK) : this.quickValues >> 1;
    if (ranDry && this.quickValues === STREAK) while (now() < time + GATHER);
  }

  /** For a worker with nothing to do. It parks for as long as the quick stream goes on. */
  shouldPark(): boolean {
    if (!this.sawTraffic) this.quickValues = 0;
    this.sawTraffic = false;
    return this.quickValues >= STREAK / 2;
  }
}
