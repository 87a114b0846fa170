import { atomics } from '../atomics';

export const NO_PERMIT = -1;
const FREE = 0;

/**
 * Bounds how many values of a stream run at once. Each permit is a word that names its holder, where a
 * counter could not say how many a dead worker had taken. Holders are never 0.
 */
export class Permits {
  /** Where this thread's next search begins. */
  private next = 0;

  /** One word a permit. */
  constructor(private readonly words: Int32Array) {}

  /** Gives one of the first `count` permits, or `NO_PERMIT`. */
  acquire(holder: number, count: number): number {
    const { words } = this;
    for (let tried = 0; tried < count; tried++, this.next++) {
      if (this.next >= count) this.next = 0;
      if (atomics.compareExchange(words, this.next, FREE, holder) === FREE) return this.next;
    }
    return NO_PERMIT;
  }

  /** It does nothing if the permit has been revoked, and is another's by now. */
  release(permit: number, holder: number): void {
    atomics.compareExchange(this.words, permit, holder, FREE);
    this.next = permit;
  }

  /** For a holder that has died. */
  releaseAllOf(holder: number, count: number): void {
    for (let permit = 0; permit < count; permit++) this.release(permit, holder);
  }

  /** Takes the first `count` permits from whoever has them, and gives them to `holder`, or else to nobody. */
  revoke(count: number, holder = FREE): void {
    for (let permit = 0; permit < count; permit++) atomics.store(this.words, permit, holder);
  }
}
