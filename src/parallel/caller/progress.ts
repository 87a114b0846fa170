import { clearTimeout, now, setTimeout, type Timer } from '../../platform/time';
import type { PipelineOptions } from './description';

/** Milliseconds between two reports, at least. */
const INTERVAL = 100;

/** Tells `onProgress` how far a run has come. */
export class Progress {
  total: number | undefined = undefined;
  private done = 0;
  private reportedAt = now();
  private timer: Timer | undefined = undefined;

  /** `call` runs the listener in the run's context, and sees to what it throws. */
  constructor(
    private readonly listener: NonNullable<PipelineOptions['onProgress']>,
    private readonly call: (callback: () => void) => void,
  ) {}

  /** It runs no code of the user's. */
  add(amount: number): void {
    this.done += amount;
    if (amount > 0) this.timer ??= this.reportSoon();
  }

  /** The last report. Throws what the listener throws. */
  report(): void {
    this.stop();
    this.reportedAt = now();
    this.listener.call(undefined, { done: Math.round(this.done), total: this.total });
  }

  stop(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
  }

  /** A timer may fire a millisecond early. */
  private reportSoon(): Timer {
    const wait = Math.max(0, Math.ceil(this.reportedAt + INTERVAL - now())) + 1;
    return setTimeout(() => this.call(() => this.report()), wait).unref();
  }
}
