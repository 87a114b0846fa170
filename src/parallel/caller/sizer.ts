import { isDone, type Segment } from '../plan/order';
import { FULL_BYTES, FULL_LENGTH } from '../running/sink';

/** The milliseconds that a piece may take before it gives back its rest. */
export const PieceTime = {
  /** Its values are waited for, or nobody can steal from it. */
  SHORT: 20,
  /** A job on another machine costs milliseconds. */
  REMOTE: 60,
  /** Stolen from, into a collector, while the caller listens for progress or failures. */
  WATCHED: 100,
  /** The same, where its end only lets a pool that is closing refuse the rest. */
  LONG: 1000,
} as const;

/** A piece is sized to take this share of its time, so that most have nothing to give back. */
const USUAL_SHARE = 1 / 3;
/** A few quick values say little about the next thousand. */
const GROWTH = 8;
const BATCHES_A_PIECE = 4;
/** A piece gets a millisecond for this much of the accumulator that it has to fill, send and have merged. */
const ACCUMULATOR_BYTES_PER_MS = 256;
const LONGEST_TIME = 5000;

/** Sizes the pieces that the caller cuts, from what the last one took. */
export class Sizer {
  /** About how many positions fill a batch. */
  grain: number;
  hasAwaited = false;
  private fitting: number;

  /** `batchSize` is 1 without a `batch`. */
  constructor(
    firstSize: number,
    public time: number,
    private readonly batchSize: number,
  ) {
    this.fitting = firstSize;
    this.grain = batchSize;
  }

  /** It is above `most` only if one grain is. */
  sizeUpTo(most: number): number {
    return Math.max(1, Math.floor(Math.min(this.fitting, most) / this.grain)) * this.grain;
  }

  /** For the segments of one piece, which took `bytes` to send. */
  measure(segments: readonly Segment[], bytes: number): void {
    let [span, elapsed, batched, length, valueBytes] = [0, 0, 0, 0, 0];
    for (const segment of segments) {
      if (!isDone(segment)) continue;
      span += segment.span;
      elapsed += segment.elapsed;
      batched += segment.batched;
      length += segment.length;
      valueBytes += segment.bytes;
      // Its pieces are no longer stolen from.
      if (segment.hasAwaited) this.time = Math.min(this.time, PieceTime.REMOTE);
      this.hasAwaited ||= segment.hasAwaited;
    }
    if (span === 0) return;
    if (length === 0)
      this.time = Math.max(this.time, Math.min(bytes / ACCUMULATOR_BYTES_PER_MS, LONGEST_TIME));
    const room = Math.min(this.time / elapsed, FULL_LENGTH / length, FULL_BYTES / valueBytes);
    this.fitting = Math.min(span * room * USUAL_SHARE, Math.max(this.fitting, span * GROWTH));
    if (batched > 0 && this.batchSize > 1) this.measureGrain(span, batched, elapsed);
  }

  /**
   * Where steps drop or add values, a piece's last batch is short, so it should fill several. Values that are too rare
   * for that go in short batches, since a piece can't be shared out below its grain.
   */
  private measureGrain(span: number, batched: number, elapsed: number): void {
    const filling = batched === span ? this.batchSize : (BATCHES_A_PIECE * this.batchSize * span) / batched;
    const longest = Math.max(this.batchSize, (span * PieceTime.LONG) / elapsed);
    this.grain = Math.ceil(Math.min(filling, longest, Math.max(this.grain, span * GROWTH)));
  }
}
