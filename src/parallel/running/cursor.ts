import type { Failure } from '../plan/order';
import { opened, type Piece, slicePiece } from '../plan/piece';
import type { RunData } from '../plan/run-data';
import type { PipelineShape } from '../plan/shape';
import { copyIfPossible } from './sink';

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
  /** Takes the next leaf, which reaches to about the position `to`. */
  read(to: number): void;
  /** A part of the piece that has not been read. */
  slice(from: number, to: number): Piece;
  locate(index: number | undefined, value: unknown): Pick<Failure, 'at' | 'value'>;
}

export function cursorOf({ source }: PipelineShape, piece: Piece, data: RunData): Cursor {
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

  locate(index: number | undefined, value: unknown): Pick<Failure, 'at' | 'value'> {
    const isAtCaller = index !== undefined && this.piece.values !== undefined;
    return isAtCaller ? { at: index + this.offset } : { value: copyIfPossible(value) };
  }
}
