import { lenientText, validText } from '../../platform/file-io';
import { bytesAt, countLines, delimiterOf, LF, RecordEnds, recordStart } from '../records/boundaries';
import { csvParser, UNCLOSED } from '../records/csv';
import { badBytes, isDelimiter, type Layout, LONGEST_RECORD, tooLong } from '../records/layout';
import { splitLines } from '../records/lines';
import { type Backlog, Unreadable } from './backlog';
import { chooseTable, type CsvSettings, DELIMITERS, type Table } from './table';

/** Past this much, a sample is looked at again only when it has doubled. */
const SHORT_SAMPLE = 64 << 10;

/** Reads what stands before a file's records, and takes it off the backlog. */
export class Head {
  /** How many lines it has taken. */
  lineCount = 0;

  constructor(
    private readonly text: Backlog,
    private layout: Layout,
  ) {}

  /** One JSON array would fail line by line, or pass for a single record. */
  async checkNdjson(): Promise<Layout> {
    const line = await this.firstFilledLine();
    if (!line?.trimStart().startsWith('[')) return this.layout;
    const isAlone = (sample: string, isWhole: boolean): boolean | undefined =>
      splitLines(sample).some((other, index) => index > 0 && other.trim() !== '')
        ? false
        : isWhole || undefined;
    const isArray = isJson(line) ? await this.sample(isAlone) : /^\s*\[\s*($|[[{"])|,\s*$/.test(line);
    if (!isArray) return this.layout;
    throw new Unreadable(
      'The file is one JSON array, and ndjson takes a value on each line. Use parallel(JSON.parse(text)) for it, ' +
        'or parallel.lines to parse lines yourself.',
    );
  }

  async readCsv(settings: CsvSettings): Promise<Layout> {
    const stated = /^"?sep=(.)"?[,;\t|]*$/i.exec((await this.firstLine()) ?? '')?.[1];
    if (stated !== undefined) this.take(await this.recordLength());
    const delimiter = settings.delimiter ?? stated;
    if (delimiter !== undefined && !isDelimiter(delimiter))
      throw new Unreadable(
        `The delimiter ${delimiter} of the sep= line can't be used. Save the file with commas.`,
        -1,
      );
    this.layout = { ...this.layout, delimiter: delimiter ?? ',' };
    for (let left = settings.skipRows ?? 0; left > 0 && (await this.hasMore()); left--)
      await this.skipRow(delimiter === undefined ? DELIMITERS : [delimiter]);
    const table = await this.sample((text, isWhole) =>
      chooseTable(text, isWhole, { ...settings, delimiter }),
    );
    this.layout = { ...this.layout, delimiter: table.delimiter };
    const names = settings.header === true ? await this.takeHeader(table) : settings.header || undefined;
    return { ...this.layout, names };
  }

  /** The delimiter is found only below the skipped rows, so a quote after any that it may be opens a field. */
  private async skipRow(delimiters: readonly string[]): Promise<void> {
    let length = 0;
    for (const delimiter of delimiters) {
      const own = await this.recordLength({ delimiter });
      const [flaw] = csvParser({ delimiter })(lenientText(this.text.bytes.subarray(0, own))).flaws;
      if (flaw?.reason === UNCLOSED) throw new Unreadable(UNCLOSED);
      length = Math.max(length, own);
    }
    this.take(length);
  }

  private async takeHeader({ header }: Table): Promise<string[]> {
    if (header === undefined) return [];
    for (const line = this.lineCount + header.line; this.lineCount < line;)
      this.take(await this.recordLength());
    const length = await this.recordLength();
    if (validText(this.text.bytes.subarray(0, length)) === undefined)
      throw new Unreadable(badBytes(this.layout));
    if (header.problem !== undefined) throw new Unreadable(header.problem);
    const names = header.cells.map((name) => name.trim());
    // A spreadsheet writes its unused columns too.
    while (names.at(-1) === '') names.pop();
    const repeated = repeatedName(names);
    if (repeated !== undefined) {
      throw new Unreadable(
        `Two columns are named ${JSON.stringify(repeated)}. Give the names in the option header, with skipRows: ` +
          `${this.lineCount + 1}, or set header to false.`,
      );
    }
    this.take(length);
    return names;
  }

  /** Gives `judge` more and more whole lines, until it gives something. `isWhole` says that it will get no more. */
  private async sample<T>(judge: (text: string, isWhole: boolean) => T | undefined): Promise<T> {
    const { text } = this;
    for (let size = SHORT_SAMPLE; ;) {
      const { bytes, isEnded } = text;
      const isWhole = isEnded && bytes.length <= size;
      const start = lenientText(bytes.subarray(0, size));
      const lines = isWhole
        ? start
        : start.slice(0, Math.max(start.lastIndexOf('\n'), start.lastIndexOf('\r')) + 1);
      const verdict = judge(lines, isWhole);
      if (verdict !== undefined) return verdict;
      if (size > LONGEST_RECORD) throw new Unreadable(tooLong(this.layout));
      if (bytes.length < SHORT_SAMPLE) await text.readMore();
      else
        for (
          size = Math.min(4 * size, LONGEST_RECORD + 1);
          text.bytes.length < size && (await text.readMore());
        );
    }
  }

  private async firstFilledLine(): Promise<string | undefined> {
    for (let line; (line = await this.firstLine()) !== undefined; this.take(await this.recordLength()))
      if (line.trim() !== '') return line;
    return undefined;
  }

  private async firstLine(): Promise<string | undefined> {
    const length = await this.recordLength();
    return splitLines(lenientText(this.text.bytes.subarray(0, length)))[0];
  }

  private async hasMore(): Promise<boolean> {
    return this.text.bytes.length > 0 || this.text.readMore();
  }

  /** Of the first record, once all of it is there. */
  private async recordLength(layout = this.layout): Promise<number> {
    const { text } = this;
    const delimiter = delimiterOf(layout);
    for (;;) {
      const { bytes } = text;
      const length = recordStart(bytesAt(bytes), 0, 1, delimiter);
      if (length > LONGEST_RECORD) throw new Unreadable(tooLong(this.layout));
      if (length < bytes.length || text.isEnded) return length;
      if (bytes[length - 1] === LF && new RecordEnds(delimiter).lastIn(bytes) === length) return length;
      const wanted = length < SHORT_SAMPLE ? length + 1 : Math.min(2 * length, LONGEST_RECORD + 1);
      while (text.bytes.length < wanted && (await text.readMore()));
    }
  }

  private take(length: number): void {
    this.lineCount += countLines(this.text.take(length));
  }
}

export function repeatedName(names: readonly string[]): string | undefined {
  const seen = new Set<string>();
  return names.find((name) => seen.size === seen.add(name).size);
}

function isJson(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}
