import { ForkState } from './fork-state';

/** Below this many dead entries, moving the live ones down is not worth it. */
const COMPACT_AFTER = 64;
/** A stack up to this long is cheap to copy. */
const SHORT = 256;

/**
 * The forks that only this thread knows, oldest first. They are plain objects: nothing is encoded until a
 * fork is published. One that leaves out of turn stays as a dead entry until an end of the stack reaches it.
 */
export class ForkStack<F extends { readonly state: ForkState }> {
  entries: (F | undefined)[] = [undefined];
  /** The index of the newest entry. Index 0 is never used, so this is in bounds when the stack is empty. */
  top = 0;
  /** The index before the oldest entry. */
  private base = 0;
  private dead = 0;

  get size(): number {
    return this.top - this.base - this.dead;
  }

  push(fork: F): void {
    this.entries[++this.top] = fork;
  }

  /**
   * Before a burst of forks. V8 must record each store of a new object into an old one, which costs a fifth of
   * a fork, and a copy is young again.
   */
  renew(): void {
    if (this.entries.length <= SHORT) this.entries = this.entries.slice();
  }

  /** Notes that a fork has stopped being private, wherever it is. */
  countDead(): void {
    this.dead++;
  }

  newest(): F | undefined {
    while (this.top > this.base && this.isDead(this.top)) this.drop(this.top--);
    return this.top > this.base ? this.entries[this.top] : undefined;
  }

  oldest(): F | undefined {
    while (this.top > this.base && this.isDead(this.base + 1)) this.drop(++this.base);
    if (this.top === this.base) this.clear();
    else if (this.base > COMPACT_AFTER && this.base > this.top - this.base) this.compact();
    return this.top > this.base ? this.entries[this.base + 1] : undefined;
  }

  *newestFirst(): Generator<F> {
    for (let index = this.top; index > this.base; index--)
      if (!this.isDead(index)) yield this.entries[index] as F;
  }

  toArray(): F[] {
    const entries = this.entries.slice(this.base + 1, this.top + 1) as F[];
    return entries.filter((fork) => fork.state === ForkState.Private);
  }

  private isDead(index: number): boolean {
    return this.entries[index]?.state !== ForkState.Private;
  }

  private drop(index: number): void {
    this.entries[index] = undefined;
    this.dead--;
  }

  private clear(): void {
    this.top = this.base = 0;
    if (this.entries.length > SHORT) this.entries = [undefined];
  }

  private compact(): void {
    this.entries.splice(1, this.base);
    this.top -= this.base;
    this.base = 0;
  }
}
