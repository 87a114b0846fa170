import { workerData } from 'node:worker_threads';
import { clearTimeout, setTimeout } from '../time';
import { exitThread, type Port, portPair } from './threads';

/*
 * Deno can't interrupt a thread, and reports the exit of one that it has only asked to end. Worse, a thread that it
 * has asked can no longer stop itself in the middle of its code. So the pool does the asking, over a port.
 *
 * What the pool does about a death is safe only once the thread writes no more. That port closes when it is so.
 */

/** Milliseconds. A thread that has not ended by then is in the middle of a task. */
const GRACE = 1000;

/** The caller's side. */
export class Lifeline {
  readonly far: Port;
  private readonly near: Port;
  private isCut = false;
  private isEnding = false;
  private onCut: (() => void) | undefined;

  constructor() {
    [this.near, this.far] = portPair();
    // A port reports nothing until it has a listener for messages.
    this.near.on('message', () => {});
    this.near.on('close', () => {
      this.isCut = true;
      this.onCut?.();
    });
    this.near.unref();
  }

  /**
   * Asks the thread to end. Calls back when it is gone, or must be left to end by itself once its task returns.
   * Only the first call counts.
   */
  end(callback: () => void): void {
    if (this.isEnding) return;
    this.isEnding = true;
    const finish = (): void => {
      this.onCut = undefined;
      clearTimeout(timer);
      this.near.close();
      callback();
    };
    const timer = setTimeout(finish, this.isCut ? 0 : GRACE);
    this.onCut = finish;
    if (!this.isCut) this.near.postMessage('end');
  }
}

/** The worker's side. `pause` blocks the thread for so many milliseconds. */
export function holdLifeline(pause: (duration: number) => void): void {
  const { lifeline } = workerData as { lifeline: Port };
  lifeline.on('message', exitThread);
  // Where other code has called `terminate` on this thread, `process.exit` would go on to spin for ever.
  const internals = process as unknown as { reallyExit: (code: number) => void };
  const { reallyExit } = internals;
  internals.reallyExit = (code) => {
    reallyExit(code);
    lifeline.close();
    for (;;) pause(Infinity);
  };
}
