import { atomics } from './atomics';
import { alignTo8 } from './layout';
import type { Region } from './region';

/** The first word is how many bytes of records follow. Each record begins with its own length. */
const HEADER_BYTES = 8;

/** Records that one thread appends and any may read. None is ever changed, so readers need no lock. */
export class AppendLog {
  /** Uses `region` from the byte offset `start` to its end. */
  constructor(
    private readonly region: Region,
    private readonly start: number,
  ) {}

  /** `write` gets the record's byte offset. It is not called if the log is full. */
  append(bytes: number, write: (offset: number) => void): void {
    const { region, start } = this;
    const record = this.end;
    const next = record + HEADER_BYTES + alignTo8(bytes);
    if (next > region.bytes.length) return;
    region.words[record >> 2] = next - record;
    write(record + HEADER_BYTES);
    atomics.store(region.words, start >> 2, next - start - HEADER_BYTES);
  }

  /** The byte offsets of the records so far. */
  *offsets(): Generator<number> {
    const { end, region } = this;
    for (let record = this.start + HEADER_BYTES; record < end; record += region.words[record >> 2]) {
      yield record + HEADER_BYTES;
    }
  }

  private get end(): number {
    return this.start + HEADER_BYTES + atomics.load(this.region.words, this.start >> 2);
  }
}
