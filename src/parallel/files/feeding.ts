import { type FileIdentity, FIRST_READ } from '../../platform/file-io';
import { delimiterOf, RecordEnds } from '../records/boundaries';
import { type Format, type Layout, LONGEST_RECORD, tooLong } from '../records/layout';
import { Backlog, Unreadable } from './backlog';
import { decoded } from './decoding';
import { Head } from './head';
import type { Input, OpenInput } from './inputs';
import type { CsvSettings } from './table';

export interface FileSettings {
  readonly format: Format;
  readonly inputs: readonly Input[];
  readonly encoding: string | undefined;
  readonly csv?: CsvSettings;
}

/** A file that a run is reading. */
export interface FileState {
  readonly name: string | undefined;
  layout: Layout;
  /** How many lines come before the first that the run has not passed on. */
  lineCount: number;
  /** A position where a record starts, near the pieces that are to be cut next. */
  known: number;
}

/** What a file gives a run, in order. */
export type Feed = { readonly file: FileState } &
  /** Whole records, which stand for `weight` bytes of the file as it was saved. */
  (
    | { readonly bytes: Uint8Array; readonly weight: number }
    /** Workers read the file themselves, from this position to its end. */
    | { readonly identity: FileIdentity; readonly from: number }
    | { readonly unreadable: Unreadable }
  );

/** Gives `undefined` unless all the sizes are known. */
export function totalSize(inputs: readonly Input[]): number | undefined {
  const total = inputs.reduce((sum, input) => sum + (input.size() ?? NaN), 0);
  return Number.isNaN(total) ? undefined : total;
}

/** Reads each file's head, and then as much of the rest as workers can't read for themselves. */
export class Feeding implements AsyncIterable<Feed> {
  private opened: OpenInput | undefined = undefined;

  constructor(
    private readonly settings: FileSettings,
    private readonly workersReachFiles: boolean,
  ) {}

  async *[Symbol.asyncIterator](): AsyncGenerator<Feed, void> {
    for (const input of this.settings.inputs) {
      const file: FileState = { name: input.name, layout: {}, lineCount: 0, known: 0 };
      const opened = (this.opened = input.open());
      const saved = new Backlog(opened.chunks);
      try {
        yield* this.read(file, opened, saved);
        this.opened = undefined;
      } catch (error) {
        if (!(error instanceof Unreadable)) throw error;
        yield { file, unreadable: error };
        return;
      } finally {
        this.close();
        await saved.close();
      }
    }
  }

  /** Lets go of a stream that has not been read to its end. */
  close(): void {
    this.opened?.close?.();
    this.opened = undefined;
  }

  private async *read(file: FileState, opened: OpenInput, saved: Backlog): AsyncGenerator<Feed, void> {
    const { format, encoding: given, csv } = this.settings;
    const { text, encoding, isAsSaved } = await decoded(saved, () => (opened.wasText ? 'utf-8' : given));
    const head = new Head(text, (file.layout = { encoding }));
    try {
      try {
        if (format === 'csv') file.layout = await head.readCsv(csv!);
        else if (format === 'ndjson') await head.checkNdjson();
      } finally {
        file.lineCount = head.lineCount;
      }
      const { identity } = opened;
      // A file of the system's, such as one of /proc, may hold more or less than its size says.
      const hasRest =
        identity !== undefined && identity.size > saved.readCount && saved.readCount >= FIRST_READ;
      if (!(hasRest && isAsSaved && this.workersReachFiles)) return yield* this.cut(file, text, saved);
      const from = (file.known = text.takenCount);
      yield { file, identity, from };
    } finally {
      await text.close();
    }
  }

  /** Passes on all the whole records that it has, whenever more bytes have come. */
  private async *cut(file: FileState, text: Backlog, saved: Backlog): AsyncGenerator<Feed, void> {
    const ends = new RecordEnds(delimiterOf(file.layout));
    let weighed = 0;
    function feedOf(bytes: Uint8Array): Feed {
      const weight = saved.readCount - weighed;
      weighed += weight;
      return { file, bytes, weight };
    }
    let scanned = 0;
    do {
      const { bytes } = text;
      const last = scanned < bytes.length ? ends.lastIn(bytes.subarray(scanned)) : -1;
      if (last >= 0 && scanned + last > 0) yield feedOf(text.take(scanned + last));
      scanned = text.bytes.length;
      if (scanned > LONGEST_RECORD) throw new Unreadable(tooLong(file.layout));
    } while (await text.readMore());
    yield feedOf(text.take(scanned));
  }
}
