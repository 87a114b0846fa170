import { decode } from '../../codec/reading/decoder';
import { Region } from '../../memory/region';

/** Any typed array. */
export interface TypedArray<T = number | bigint> extends ArrayBufferView, ArrayLike<T> {
  readonly BYTES_PER_ELEMENT: number;
  subarray(from: number, to: number): TypedArray<T>;
}

/** A stretch of a source: its positions from `from` up to `to`. */
export interface Piece {
  readonly from: number;
  readonly to: number;
  /** One for each position, where workers can't reach the source. */
  readonly values?: unknown[] | TypedArray;
  /** Objects that were copied as they came. */
  readonly encoded?: Encoded;
}

export interface Encoded {
  /** The places in `values` that hold the offset of a message, in place of a value. */
  readonly places: number[];
  /** From the start of its buffer. */
  readonly messages: Uint8Array;
}

/** The same piece with all its values decoded, so that it can be run or sliced. */
export function opened(piece: Piece): Piece {
  const { from, to, values, encoded } = piece;
  if (encoded === undefined) return piece;
  const region = new Region(encoded.messages.buffer);
  const decoded = (values as unknown[]).slice();
  for (const place of encoded.places) decoded[place] = decode(region, decoded[place] as number);
  return { from, to, values: decoded };
}

export function slicePiece(piece: Piece, from: number, to: number): Piece {
  const { values } = piece;
  if (values === undefined) return { ...piece, from, to };
  const [start, end] = [from - piece.from, to - piece.from];
  return { from, to, values: Array.isArray(values) ? values.slice(start, end) : values.subarray(start, end) };
}

export function isTypedArray(value: unknown): value is TypedArray {
  return ArrayBuffer.isView(value) && 'BYTES_PER_ELEMENT' in value;
}
