import { atomics } from '../atomics';

export const NO_PERMIT = -1;
const FREE = 0;

/**
 * Bounds how many values of a stream run at once. Each permit is a word that names its holder, where a
 * counter could not say how many a dead worker had taken.
 */
export class Permits {
  /** Where this thread's next search begins. */
  private next = 0;

  /** One word a permit. */
  constructor(private readonly words: Int32Array) {}

  /** Gives a permit, or `NO_PERMIT`. */
  acquire(holder: number): number {
    const { words } = this;
    for (let tried = 0; tried < words.length; tried++) {
      const permit = this.next;
      if (atomics.compareExchange(words, permit, FREE, holder) === FREE) return permit;
      this.next = permit + 1 === words.length ? 0 : permit + 1;
    }
    return NO_PERMIT;
  }

  release(permit: number): void {
    atomics.store(this.words, permit, FREE);
    this.next = permit;
  }

  /** For a holder that has died. */
  releaseAllOf(holder: number): void {
    for (let permit = 0; permit < this.words.length; permit++) {
      atomics.compareExchange(this.words, permit, holder, FREE);
    }
  }
}
