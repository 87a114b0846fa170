import { MAX_DURATION } from '../../options';
import { clearTimeout, setTimeout, type Timer } from '../time';

/** Keeps the thread's event loop running while it is held. `Atomics.waitAsync` alone does not. */
export class KeepAlive {
  private timer: Timer | undefined;
  private held = false;

  hold(held: boolean): void {
    if (held === this.held) return;
    this.held = held;
    this.timer ??= setTimeout(() => this.timer?.refresh(), MAX_DURATION);
    if (held) this.timer.ref();
    else this.timer.unref();
  }

  dispose(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
    this.held = false;
  }
}
