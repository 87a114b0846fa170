import { decode } from '../../codec/reading/decoder';
import { Region } from '../../memory/region';
import type { FileIdentity } from '../../platform/file-io';
import { bytesAt, delimiterOf, recordStart } from '../records/boundaries';
import type { Layout } from '../records/layout';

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
  /** For records, whose positions are bytes. A piece has those that start in it. */
  readonly layout?: Layout;
  /** Whole records, where workers can't read the file. */
  readonly bytes?: Uint8Array;
  readonly file?: FileIdentity;
  /** A position in `file`, not after `from`, where a record starts. */
  readonly known?: number;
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

/** Bytes are cut where the next record starts, so the result may begin and end later than was asked. */
export function slicePiece(piece: Piece, from: number, to: number): Piece {
  const { values, layout } = piece;
  if (piece.bytes !== undefined) {
    const bytes = bytesAt(piece.bytes, piece.from);
    const [start, end] = [from, to].map((at) => recordStart(bytes, piece.from, at, delimiterOf(layout!)));
    return { from: start, to: end, layout, bytes: bytes.read(start, end) };
  }
  if (values === undefined) return { ...piece, from, to };
  const [start, end] = [from - piece.from, to - piece.from];
  return { from, to, values: Array.isArray(values) ? values.slice(start, end) : values.subarray(start, end) };
}

export function isTypedArray(value: unknown): value is TypedArray {
  return ArrayBuffer.isView(value) && 'BYTES_PER_ELEMENT' in value;
}
