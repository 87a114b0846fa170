import { compile } from '../../codec/format/compile';
import { setField } from '../../codec/reading/incoming-shapes';
import { LF, QUOTE } from './boundaries';
import type { Flaw, Layout, Records } from './layout';

type RowMaker = (fields: string[]) => unknown;

export const UNCLOSED = 'A quote is never closed. Close it, or write a quote inside quotes as two.';
const AFTER_QUOTE =
  'A closing quote is followed by more text. Write a quote inside quotes as two, or name the right delimiter in the ' +
  'option delimiter.';

/** Past this many headers, the makers are all forgotten. */
const MOST_MAKERS = 64;
const makers = new Map<string, RowMaker>();

/** An object literal is made several times as fast as an object whose keys are added one by one. */
function makerFor(names: readonly string[]): RowMaker {
  const keys = names.map((name) => JSON.stringify(String(name)));
  // Written plainly, that key would set the prototype.
  const body = keys
    .map((key, index) => `${key === '"__proto__"' ? `[${key}]` : key}: fields[${index}]`)
    .join();
  let maker = makers.get(body);
  if (maker !== undefined) return maker;
  maker = compile<RowMaker>('fields', `return { ${body} };`);
  maker ??= (fields) => {
    const row = {};
    names.forEach((name, index) => setField(row, name, fields[index]));
    return row;
  };
  if (makers.size === MOST_MAKERS) makers.clear();
  makers.set(body, maker);
  return maker;
}

/** Gives a function that reads whole rows. It agrees with `boundaries.ts` on where each of them ends. */
export function csvParser({ delimiter, names }: Layout): (text: string) => Records {
  const makeRow = names && makerFor(names);
  return (text) => {
    const reader = new RowReader(text, delimiter!);
    const { fields } = reader;
    const values: unknown[] = [];
    const lines: number[] = [];
    const flaws: Flaw[] = [];
    while (reader.at < text.length) {
      const { at: start, line } = reader;
      const count = reader.read();
      if (isEmptyRow(text, start, reader.end, count, names)) continue;
      const reason = reader.problem ?? (names && fitToColumns(fields, count, names.length));
      if (reason !== undefined) {
        flaws.push({ index: values.length, line, text: text.slice(start, reader.end), reason });
        continue;
      }
      values.push(makeRow === undefined ? fields.slice(0, count) : makeRow(fields));
      lines.push(line);
    }
    return { values, lines, lineCount: reader.line, flaws };
  };
}

/** A row of only delimiters. Where there are several columns, a line of only spaces is one too. */
function isEmptyRow(
  text: string,
  start: number,
  end: number,
  count: number,
  names: Layout['names'],
): boolean {
  if (end - start === count - 1) return true;
  return count === 1 && names !== undefined && names.length > 1 && text.slice(start, end).trim() === '';
}

/** Fills a short row with empty fields. Gives the reason to refuse a long one, unless its extra fields are empty. */
function fitToColumns(fields: string[], count: number, width: number): string | undefined {
  for (let index = count; index < width; index++) fields[index] = '';
  for (let index = width; index < count; index++) {
    if (fields[index] === '') continue;
    return (
      `The row has ${count} fields, but the header has ${width}. Put a field that holds the delimiter in quotes, ` +
      'or set the option delimiter, header or skipRows.'
    );
  }
  return undefined;
}

class RowReader {
  /** Of the last row. There may be more, from a longer one before it. */
  readonly fields: string[] = [];
  /** Where the last row ends, before its line end. */
  end = 0;
  problem: string | undefined = undefined;
  /** Where the next row starts, and how many lines come before it. */
  at = 0;
  line = 0;
  /** The next of each, or the text's length. Each is looked for again only once it has been passed. */
  private lf = -1;
  private cr = -1;
  private separator = -1;

  constructor(
    private readonly text: string,
    private readonly delimiter: string,
  ) {}

  /** Reads a row into `fields`, and gives their number. */
  read(): number {
    const { text, fields } = this;
    this.problem = undefined;
    let lineEnd = this.lineEndFrom(this.at);
    for (let count = 0, { at } = this; ;) {
      const isQuoted = at < text.length && text.charCodeAt(at) === QUOTE;
      if (isQuoted) {
        fields[count++] = this.quoted(at + 1);
        lineEnd = this.lineEndFrom((at = this.at));
      }
      if (this.separator < at) this.separator = this.find(this.delimiter, at);
      const end = Math.min(this.separator, lineEnd);
      if (!isQuoted) fields[count++] = text.slice(at, end);
      else if (end > at) this.problem ??= AFTER_QUOTE;
      at = end + 1;
      if (end < lineEnd) continue;
      this.end = end;
      this.at = this.lf === at ? at + 1 : at;
      this.line++;
      return count;
    }
  }

  /** Reads the field that begins at `from`, inside its quotes, and moves past them. */
  private quoted(from: number): string {
    const { text } = this;
    let value = '';
    let close = this.find('"', from);
    for (; close + 1 < text.length && text.charCodeAt(close + 1) === QUOTE; close = this.find('"', from)) {
      value += text.slice(from, close + 1);
      from = close + 2;
    }
    if (close === text.length) this.problem = UNCLOSED;
    for (; this.lf < close; this.lf = this.find('\n', this.lf + 1)) this.line++;
    for (; this.cr < close; this.cr = this.find('\r', this.cr + 1))
      if (text.charCodeAt(this.cr + 1) !== LF) this.line++;
    this.at = Math.min(close + 1, text.length);
    return value + text.slice(from, close);
  }

  private lineEndFrom(at: number): number {
    if (this.lf < at) this.lf = this.find('\n', at);
    if (this.cr < at) this.cr = this.find('\r', at);
    return Math.min(this.lf, this.cr);
  }

  private find(character: string, from: number): number {
    const index = this.text.indexOf(character, from);
    return index < 0 ? this.text.length : index;
  }
}
