import { now } from '../platform/time';

/** Quick values in a row after which a stream is taken to be as fast as its caller can feed it. */
const STREAK = 64;
/** Milliseconds for which to let values gather. */
const GATHER = 0.005;

/**
 * Notices when a worker outruns the caller. Then each value that it takes as soon as it is pushed costs the
 * caller a cache miss, and each time it is woken costs the caller a system call and perhaps its core. The
 * caller is the bottleneck, so the worker holds back.
 */
export class Headway {
  private quickValues = 0;

  get isAhead(): boolean {
    return this.quickValues >= STREAK;
  }

  /** After a run of a stream's values, which `ranDry` if it used them up. */
  ran(count: number, ranDry: boolean): void {
    this.quickValues = Math.min(this.quickValues + count, STREAK);
    if (!ranDry || !this.isAhead) return;
    const end = now() + GATHER;
    while (now() < end);
  }

  /** After a slow step, or a sleep. */
  reset(): void {
    this.quickValues = 0;
  }
}
