import type { ChangeCount } from '../../memory/queue/change-count';
import { clearTimeout, now, setImmediate, setTimeout, type Timer } from '../../platform/time';
import { context } from '../../task/scope';
import { SPIN_TIME, type SpinPolicy } from './spin-policy';

/** Milliseconds between looks at a queue that shows no change. */
export const CHECK_INTERVAL = 100;
/** Milliseconds for which a consumer that always finds an element may keep the event loop to itself. */
const TIME_SLICE = 4;
const PULLS_PER_LOOK_AT_CLOCK = 8;

/** The waits of one thread on one shared queue. */
export interface Waits {
  readonly isWaiting: boolean;
  /** The change count, as it was before they were last served. */
  readonly reading: number;
  readonly spinPolicy: SpinPolicy;
  serve(): void;
  check(): void;
}

/** Serves async waits from the event loop, and keeps the thread alive exactly while there are any. */
export class Watcher {
  private timer: Timer | undefined = undefined;
  private isPolling = false;
  private isAsleep = false;
  /** Set during a spin, which is done by turns of the event loop so that timers and I/O go on. */
  private spinUntil: number | undefined = undefined;
  private pulls = 0;
  /** Undefined once the event loop has turned. */
  private sliceStart: number | undefined = undefined;

  constructor(
    private readonly changes: ChangeCount,
    private readonly waits: Waits,
  ) {}

  watch(): void {
    if (!this.waits.isWaiting) return;
    (this.timer ??= setTimeout(this.tick, CHECK_INTERVAL)).ref();
    if (this.waits.spinPolicy.shouldSpin()) this.spinUntil = now() + SPIN_TIME;
    this.pollSoon();
  }

  rest(): void {
    this.timer?.unref();
    if (this.isSpinning()) this.waits.spinPolicy.succeeded();
    this.spinUntil = undefined;
  }

  /** Counts a pull, and says whether timers and I/O should have their turn first. */
  isSliceOver(): boolean {
    if (++this.pulls < PULLS_PER_LOOK_AT_CLOCK) return false;
    this.pulls = 0;
    if (this.sliceStart !== undefined) return now() - this.sliceStart > TIME_SLICE;
    this.sliceStart = now();
    setImmediate(() => (this.sliceStart = undefined));
    return false;
  }

  private isSpinning(): boolean {
    if (this.spinUntil === undefined) return false;
    if (now() < this.spinUntil) return true;
    this.spinUntil = undefined;
    this.waits.spinPolicy.failed();
    return false;
  }

  private pollSoon(): void {
    if (this.isPolling) return;
    this.isPolling = true;
    setImmediate(() => {
      this.isPolling = false;
      this.poll();
    });
  }

  private poll(): void {
    const { changes, waits } = this;
    if (waits.isWaiting && changes.read() !== waits.reading) {
      // A job that has been cancelled must withdraw its pull rather than take an element.
      context.scheduler?.attend();
      waits.serve();
    }
    if (waits.isWaiting && (this.isSpinning() || !this.sleep())) this.pollSoon();
  }

  /** False if the queue has changed meanwhile. A `waitAsync` can't be withdrawn, so one serves for all waits. */
  private sleep(): boolean {
    const { reading } = this.waits;
    if (!this.changes.listen(reading)) return false;
    if (this.isAsleep) return true;
    const woken = this.changes.sleepAsync(reading);
    this.isAsleep = woken !== undefined;
    void woken?.then(() => {
      this.isAsleep = false;
      this.poll();
    });
    return this.isAsleep;
  }

  private readonly tick = (): void => {
    if (this.waits.isWaiting) {
      this.timer?.refresh();
      context.scheduler?.attend();
      this.waits.check();
      return this.pollSoon();
    }
    clearTimeout(this.timer);
    this.timer = undefined;
    // Left asleep, the promise would keep the queue's memory for ever.
    if (this.isAsleep) this.changes.wakeAll();
  };
}
