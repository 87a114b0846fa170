import type { Packet } from '../../codec/format/format';
import type { Piece } from './piece';

/* What the caller asks of a pipeline's task, and what that answers. BullMQ stores these too. */

export type Order = PieceOrder | MergeOrder;

/** Answered by segments that cover the piece in order, unless one of them ends the run. */
export interface PieceOrder {
  readonly piece: Piece;
  /** Milliseconds after which what has not started is given back. */
  readonly time: number;
  /** For a fork: when the time of the piece that it came from is up. */
  readonly deadline?: number;
  /** How many forks may be on offer at once. */
  readonly forks: number;
  /** It is cut only at multiples of this, so that batches are full. */
  readonly grain: number;
  /** It stops once it has this many values. */
  readonly limit: number;
  /** It is the whole source, so an accumulator for all of it is finished on the spot. */
  readonly isWhole: boolean;
}

/** Answered by the merged accumulator, or with `finishes` by the collector's result. */
export interface MergeOrder {
  readonly accumulators: unknown[];
  readonly finishes: boolean;
}

export type Segment = Done | { readonly rest: Piece };

/** What has come of some neighbouring positions. */
export interface Done {
  /** How many positions, and the milliseconds that they took. */
  span: number;
  elapsed: number;
  /** How many values have reached the first `batch`. */
  batched: number;
  /** A function gave a promise. */
  hasAwaited: boolean;
  /** How many values there are in all of `values`, and their size. The caller adds that of an accumulator. */
  readonly length: number;
  bytes: number;
  readonly values: (Packet | unknown[])[];
  /** For records: how many lines they take, and where the next starts. */
  lines?: number;
  next?: number;
  accumulator?: unknown;
  /** `accumulator` is the collector's result. */
  isFinished?: boolean;
  readonly failures: Failure[];
}

export interface Failure {
  readonly error: unknown;
  /** It ends the run, and is the segment's last. */
  readonly isFatal: boolean;
  /** How many of the segment's values come before it. */
  readonly after: number;
  /** The position of the source value, if the caller has that. Otherwise `value` is a copy of it. */
  readonly at?: number;
  readonly value?: unknown;
  /** For a record: how many lines come before it in its segment, and in the portions before that. */
  readonly line?: number;
  /** The record can't be read, and `error` is the text that says why. */
  readonly isBadRecord?: boolean;
}

export function isDone(segment: Segment): segment is Done {
  return !('rest' in segment);
}

export function endsRun({ failures }: Done): boolean {
  return failures.length > 0 && failures[failures.length - 1].isFatal;
}

/** A segment with nothing but this failure. */
export function failedSegment(failure: Failure, span = 0): Done {
  const counts = { span, elapsed: 0, batched: 0, length: 0, bytes: 0 };
  return { ...counts, hasAwaited: false, values: [], failures: [failure] };
}
