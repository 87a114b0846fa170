import { scheduler } from 'node:timers/promises';
import { ignore } from '../promises';

/* Real timers for a library that is loaded while a test has replaced those of `node:timers`. */

export interface Timer {
  ref(): this;
  unref(): this;
  refresh(): this;
}

export interface Timers {
  setTimeout(this: void, callback: () => void, delay: number): Timer;
  clearTimeout(this: void, timer: Timer | undefined): void;
  setImmediate(this: void, callback: () => void): unknown;
}

interface Scheduler {
  wait(delay: number, options: { signal: AbortSignal; ref: boolean }): Promise<void>;
  yield(): Promise<void>;
}

/** Mocks replace the scheduler's methods on the object, if at all. */
const real = (): Scheduler => Object.getPrototypeOf(scheduler) as Scheduler;

class ScheduledTimer implements Timer {
  private isHeld = true;
  private due = 0;
  private waiting: AbortController | undefined;

  constructor(
    private readonly callback: () => void,
    private readonly delay: number,
    private readonly now: () => number,
  ) {
    this.refresh();
  }

  ref(): this {
    return this.hold(true);
  }

  unref(): this {
    return this.hold(false);
  }

  refresh(): this {
    this.due = this.now() + this.delay;
    return this.wait();
  }

  clear(): void {
    this.waiting?.abort();
    this.waiting = undefined;
  }

  private hold(isHeld: boolean): this {
    this.isHeld = isHeld;
    return this.waiting === undefined ? this : this.wait();
  }

  private wait(): this {
    this.clear();
    const waiting = (this.waiting = new AbortController());
    const fire = (): void => {
      if (this.waiting !== waiting) return;
      this.waiting = undefined;
      this.callback();
    };
    const delay = Math.max(0, Math.min(this.delay, this.due - this.now()));
    real().wait.call(scheduler, delay, { signal: waiting.signal, ref: this.isHeld }).then(fire, ignore);
    return this;
  }
}

export function scheduledTimers(now: () => number): Timers {
  return {
    setTimeout: (callback, delay) => new ScheduledTimer(callback, delay, now),
    clearTimeout: (timer) => (timer as ScheduledTimer | undefined)?.clear(),
    setImmediate: (callback) => real().yield.call(scheduler).then(callback),
  };
}
