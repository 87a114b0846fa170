import { Snapshot } from './snapshot';

/** How many objects of a stream are copied on trial. */
const TRIAL_LENGTH = 32;
/** An object counts as one more for each of these bytes, so that large ones end the trial after a few. */
const TRIAL_BYTES = 128 << 10;
const LARGEST_SHARE = 8;

/** Whether a value that doesn't wait is worth a look all the same. */
export function isLargeView(value: unknown): value is ArrayBufferView {
  return ArrayBuffer.isView(value) && value.byteLength >= TRIAL_BYTES / 8;
}

/**
 * Keeps the values of one stream from changing while they wait, as they would if the source reused an object.
 *
 * By the time an object comes again its earlier state is gone, and to copy every value would double the work and
 * the memory of all the sources that reuse nothing. So the first objects that wait are copied on trial, and the
 * rest only if the source is seen to give an object twice, or to change one that it has given.
 */
export class ReuseWatch {
  private trialLeft = TRIAL_LENGTH;
  /** The objects of the trial, for as long as they live. A view stands as its buffer. */
  private readonly firsts = new WeakMap<object, { offset: number; snapshot: Snapshot | undefined }>();
  /** The oldest snapshot of the trial. A fresh object around a reused one shows only as a change to it. */
  private witness: Snapshot | undefined = undefined;
  private latest: Snapshot | undefined = undefined;
  private previous: object | undefined = undefined;
  private repeats = false;
  private changes = false;

  /** What to keep in place of `value` while it waits: itself, or a snapshot. */
  hold(value: object): unknown {
    const isView = ArrayBuffer.isView(value);
    const key = isView ? value.buffer : value;
    const offset = isView ? value.byteOffset : 0;
    const first = this.firsts.get(key);
    const isBack = first?.offset === offset;
    this.repeats ||= isBack || value === this.previous;
    this.previous = value;
    const isOnTrial = this.trialLeft > 0;
    if (!isOnTrial && !this.repeats && !this.changes) return value;
    const snapshot = (this.latest = Snapshot.of(value, this.latest));
    if (isBack && snapshot !== undefined) {
      // Between two turns through the stream an object is anyone's to change, the consumer's too.
      this.changes ||= first.snapshot?.isHeld === true && first.snapshot.differsFrom(snapshot);
      first.snapshot = snapshot;
    }
    if (isOnTrial) {
      if (first === undefined) this.firsts.set(key, { offset, snapshot });
      this.witness ??= snapshot;
      this.countInTrial(snapshot?.bytes ?? 0);
    }
    return snapshot ?? value;
  }

  /**
   * For a view that doesn't wait. Its reuse shows without a copy, so it can take a later one's place in the trial.
   * The row "1 MB moved both ways" needs this.
   */
  pass({ buffer, byteOffset: offset, byteLength }: ArrayBufferView): void {
    const first = this.firsts.get(buffer);
    this.repeats ||= first?.offset === offset;
    if (this.trialLeft <= 0) return;
    if (first === undefined) this.firsts.set(buffer, { offset, snapshot: undefined });
    this.countInTrial(byteLength);
  }

  /** A held value as the source gave it, for a task. */
  asGiven(held: unknown): unknown {
    return held instanceof Snapshot ? held.restore() : held;
  }

  /**
   * A held value for a consumer, who is promised the original. That is still the one that is wanted unless
   * the source changes what it has given, and a copy can't stand in for an instance of a class.
   */
  toEmit(held: unknown): unknown {
    if (!(held instanceof Snapshot)) return held;
    held.isHeld = false;
    // Even if it is unchanged so far: the source runs ahead of the consumer.
    return this.repeats && this.changes && !held.hasInstance ? held.copy() : held.original;
  }

  /** For when nothing waits: a stream that falls silent must keep none of its values. */
  trim(): void {
    this.witness = this.latest = this.previous = undefined;
  }

  private countInTrial(bytes: number): void {
    this.trialLeft -= Math.min(1 + bytes / TRIAL_BYTES, LARGEST_SHARE);
    if (this.trialLeft > 0) return;
    this.changes ||= this.witness?.hasChanged ?? false;
    this.witness = undefined;
  }
}
