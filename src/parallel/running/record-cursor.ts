import { FileBytes, lenientText, validText } from '../../platform/file-io';
import { allocateBuffer, bufferOver } from '../../platform/values';
import { type Piece, slicePiece } from '../plan/piece';
import type { PipelineShape } from '../plan/shape';
import { type Bytes, bytesAt, countLines, delimiterOf, recordStart } from '../records/boundaries';
import { csvParser } from '../records/csv';
import { badBytes, type Format, type Layout, LONGEST_RECORD, type Records, tooLong } from '../records/layout';
import { jsonRecords, lineRecords } from '../records/lines';
import { copyIfPossible, type Place, type Sink } from './sink';

/** Its records are still in the cache when the steps get them. */
const LONGEST_LEAF = 64 << 10;
const CHUNK_BYTES = 256 << 10;
/** Read with a leaf, since the end of its last record is most likely there. */
const MARGIN = 2048;

const NO_RECORDS: Records = { values: [], lineCount: 0, flaws: [] };

/** Reads the records that start in a range of bytes. The last of them may end beyond it. */
export class RecordCursor {
  readonly longestLeaf = LONGEST_LEAF;
  index = 0;
  end = 0;
  /** Always the start of a record, or the end of the bytes. */
  position: number;
  private readonly bytes: Bytes;
  private readonly layout: Layout;
  private readonly delimiter: number;
  private readonly parse: ((text: string) => Records) | undefined;
  private records = NO_RECORDS;
  private flawCount = 0;
  /** How many lines it has read before those of `records`. */
  private linesBefore = 0;

  constructor(
    { source, format }: PipelineShape,
    private readonly piece: Piece,
  ) {
    const { from, file, bytes, known = from } = piece;
    this.layout = piece.layout!;
    this.delimiter = delimiterOf(this.layout);
    this.parse = parserFor(format!, this.layout);
    this.bytes =
      source === 'file' && file !== undefined
        ? new FileBytes(file)
        : bytesAt(bufferOver(bytes!.buffer, bytes!.byteOffset, bytes!.length), from);
    this.position = recordStart(this.bytes, known, from, this.delimiter);
  }

  get values(): unknown[] {
    return this.records.values;
  }

  get lineCount(): number {
    return this.linesBefore + this.records.lineCount;
  }

  read(to: number, most: number): void {
    const { bytes, position: from } = this;
    this.linesBefore = this.lineCount;
    const wanted = this.parse === undefined ? Math.min(from + CHUNK_BYTES, most) : to;
    bytes.read(from, Math.min(wanted + MARGIN, bytes.end));
    // Where the whole leaf can't be read, one record is taken at a time, until the culprit is alone.
    this.records = this.recordsUpTo(wanted) ?? this.recordsUpTo(from + 1) ?? this.unreadable(from);
    this.index = this.flawCount = 0;
    this.end = this.records.flaws[0]?.index ?? this.values.length;
  }

  goesOn(sink: Sink): boolean {
    const { flaws, values } = this.records;
    while (this.index === this.end && this.flawCount < flaws.length) {
      const { reason, text, line, isFatal = false } = flaws[this.flawCount++];
      if (sink.refuse(reason, text, this.linesBefore + line, isFatal)) return false;
      this.end = flaws[this.flawCount]?.index ?? values.length;
    }
    return this.index < this.end;
  }

  slice(from: number, to: number): Piece {
    const piece = slicePiece(this.piece, from, to);
    return piece.file === undefined ? piece : { ...piece, known: this.position };
  }

  locate(index: number | undefined, value: unknown): Place {
    const line = index === undefined ? index : this.linesBefore + (this.records.lines?.[index] ?? index);
    return { value: copyIfPossible(value), line };
  }

  private recordsUpTo(to: number): Records | undefined {
    const { bytes, position: from, parse } = this;
    const end = recordStart(bytes, from, to, this.delimiter);
    if (end - from > LONGEST_RECORD) return undefined;
    const leaf = bytes.read(from, end);
    const text = parse && validText(leaf);
    if (parse !== undefined && text === undefined) return undefined;
    this.position = end;
    return parse === undefined ? chunkOf(leaf) : parse(text!);
  }

  private unreadable(from: number): Records {
    const end = (this.position = recordStart(this.bytes, from, from + 1, this.delimiter));
    const isFatal = end - from > LONGEST_RECORD;
    const record = this.bytes.read(from, isFatal ? from : end);
    const text = lenientText(record).replace(/\r?\n$|\r$/, '');
    const reason = isFatal ? tooLong(this.layout) : badBytes(this.layout);
    return {
      values: [],
      lineCount: countLines(record),
      flaws: [{ index: 0, line: 0, text, reason, isFatal }],
    };
  }
}

/** Chunks have none. */
function parserFor(format: Format, layout: Layout): ((text: string) => Records) | undefined {
  if (format === 'csv') return csvParser(layout);
  return format === 'lines' ? lineRecords : format === 'ndjson' ? jsonRecords : undefined;
}

/** A copy, which the steps may keep. */
function chunkOf(leaf: Uint8Array): Records {
  const chunk = allocateBuffer(leaf.length);
  chunk.set(leaf);
  return { values: [chunk], lineCount: countLines(chunk), flaws: [] };
}
