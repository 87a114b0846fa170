/** Milliseconds. A leaf takes about this long, if its values are as quick as the last. */
const LEAF_TIME = 1;
/** A leaf that takes less has mostly measured its own overhead. */
const MEASURABLE = 0.02;
/** Work that takes less is not worth waking another worker. */
const WORTH_A_STEAL = 0.05;
/** With a fork on offer, the rest is split further only down to this much work. */
const WORTH_A_FORK = 5;
/** With a fork on offer, its theft ends the leaf. Without, only the clock shows that the values have turned slow. */
const LONGEST_WATCHED_LEAF = 32_768;

/** Decides where a part of a piece ends its leaves and where it forks, from the time that its values take. */
export class Splitter {
  private stride = 1;
  private hasForked = false;

  /**
   * `pace` is the milliseconds for a position, as far as they are known. If a fork `copies` values, to the thief or
   * back, it pays only where each of them is slow. `longestLeaf` holds while no fork is on offer.
   */
  constructor(
    private pace: number,
    private readonly mostForks: number,
    private readonly copies: boolean,
    private readonly longestLeaf: number,
  ) {}

  /** Whether to fork half of the `left` positions, when this worker has `queued` forks that nobody has taken. */
  shouldFork(left: number, queued: number): boolean {
    const { pace } = this;
    if (queued >= this.mostForks) return false;
    if (queued > 0 && left * pace < WORTH_A_FORK) return false;
    // The values that are left may be the slow ones. So once it has begun, a part keeps a fork on offer to its end.
    if (!this.copies) return (this.hasForked ||= left * pace >= WORTH_A_STEAL);
    return pace >= WORTH_A_STEAL;
  }

  /** How many of the `left` positions to run next. It leaves half of them, to fork if these turn out slow. */
  nextLeaf(left: number): number {
    if (this.hasForked) return Math.min(this.stride, left, Math.max(LONGEST_WATCHED_LEAF, this.longestLeaf));
    return Math.min(this.stride, Math.ceil(left / 2), this.longestLeaf);
  }

  measure(span: number, elapsed: number): void {
    this.pace = elapsed < MEASURABLE ? Math.min(this.pace, elapsed / span) : elapsed / span;
    this.stride = Math.max(1, Math.min(2 * Math.max(span, this.stride), Math.floor(LEAF_TIME / this.pace)));
  }
}
