import { MAX_DURATION } from '../../options';
import { clearTimeout, setTimeout, type Timer } from '../../platform/time';

/** Milliseconds. */
const GRACE = 10;

/**
 * A timer for giving up on a worker. A page that was busy or frozen may get to its timers before its messages, one of
 * which may be the answer. So those get a moment more.
 */
export class Deadline {
  private timer: Timer | undefined = undefined;

  /** In place of any earlier one. `Infinity` is never. */
  set(delay: number, action: () => void, grace = GRACE): void {
    this.clear();
    if (delay <= MAX_DURATION) this.timer = setTimeout(() => (this.timer = setTimeout(action, grace)), delay);
  }

  clear(): void {
    if (this.timer !== undefined) clearTimeout(this.timer);
    this.timer = undefined;
  }
}
