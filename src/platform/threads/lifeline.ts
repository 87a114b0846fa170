import { clearTimeout, setTimeout } from '../time';
import { type Port, portPair } from './threads';

/** Milliseconds. A thread that has not ended by then is in the middle of a task. */
const GRACE = 1000;

/**
 * Deno can't interrupt a thread, and reports the exit of one that it has only asked to end. What the pool does about
 * a death is safe only once the thread writes no more. A port that the thread holds closes when it is really gone.
 */
export class Lifeline {
  readonly far: Port;
  private readonly near: Port;
  private isCut = false;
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

  /** Calls back when the thread is gone, or must be left to end by itself once its task returns. */
  awaitEnd(callback: () => void): void {
    if (this.isCut) return callback();
    const end = (): void => {
      this.onCut = undefined;
      clearTimeout(timer);
      this.near.close();
      callback();
    };
    const timer = setTimeout(end, GRACE);
    this.onCut = end;
  }
}
