import { opened, type Piece, slicePiece } from '../plan/piece';
import type { RunData } from '../plan/run-data';
import type { PipelineShape } from '../plan/shape';
import { RecordCursor } from './record-cursor';
import { copyIfPossible, type Place, type Sink } from './sink';

/** Reads a piece one leaf at a time. A leaf is what the loop runs between two readings of the clock. */
export interface Cursor {
  /** The leaf is `values` from `index` up to `end`. Without `values`, it is those numbers. */
  readonly values: ArrayLike<unknown> | undefined;
  index: number;
  readonly end: number;
  /** The first position that has not been run. */
  readonly position: number;
  /** In positions. It is enough for a leaf's own cost to be small beside that of getting its values. */
  readonly longestLeaf: number;
  /** For records: how many lines it has read. */
  readonly lineCount?: number;
  /** Takes the next leaf, which reaches to about the position `to`. It has nothing that starts at `most` or later. */
  read(to: number, most: number): void;
  /** For a leaf that must be finished: whether the loop has more of it to run. It tells the sink of bad records. */
  goesOn?(sink: Sink): boolean;
  /** A part of the piece that has not been read. */
  slice(from: number, to: number): Piece;
  locate(index: number | undefined, value: unknown): Place;
}

export function cursorOf(shape: PipelineShape, piece: Piece, data: RunData): Cursor {
  const { source } = shape;
  if (shape.format !== undefined) return new RecordCursor(shape, piece);
  if (source !== 'values')
    return new IndexCursor(piece, source === 'shared' ? (data[0] as ArrayLike<unknown>) : undefined, 0);
  const whole = opened(piece);
  return new IndexCursor(whole, whole.values, whole.from);
}

/** For a source with one value at each position. */
class IndexCursor implements Cursor {
  index: number;
  end: number;

  /** `offset` is the position of the first of `values`. */
  constructor(
    private readonly piece: Piece,
    readonly values: ArrayLike<unknown> | undefined,
    private readonly offset: number,
  ) {
    this.index = this.end = piece.from - offset;
  }

  get longestLeaf(): number {
    return Array.isArray(this.values) ? 16 : 256;
  }

  get position(): number {
    return this.index + this.offset;
  }

  read(to: number): void {
    this.end = to - this.offset;
  }

  slice(from: number, to: number): Piece {
    return slicePiece(this.piece, from, to);
  }

  locate(index: number | undefined, value: unknown): Place {
    const isAtCaller = index !== undefined && this.piece.values !== undefined;
    return isAtCaller ? { at: index + this.offset } : { value: copyIfPossible(value) };
  }
}
