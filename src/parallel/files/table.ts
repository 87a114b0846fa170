import { csvParser, UNCLOSED } from '../records/csv';
import { Unreadable } from './backlog';

/*
 * Finds a CSV file's delimiter and header, from its first rows. The delimiter is one that splits most of them, and the
 * header is the first that it splits into more than a title. What could as well be read another way is refused.
 */

export interface CsvSettings {
  readonly delimiter: string | undefined;
  readonly header: boolean | readonly string[];
  readonly skipRows: number | undefined;
}

interface Row {
  readonly line: number;
  readonly cells: string[];
  readonly problem?: string;
}

export interface Table {
  readonly delimiter: string;
  /** The first row below any titles. An empty file has none. */
  readonly header: Row | undefined;
}

/** The first rows, as one delimiter would have them. */
interface Reading {
  readonly delimiter: string;
  readonly titles: Row[];
  /** From the header on. */
  readonly rows: Row[];
  /** The delimiter splits most of `rows`. Otherwise there are no titles. */
  readonly isLikely: boolean;
  /** How many of `rows` it does not split, and how many are not as wide as the header. */
  readonly unsplit: number;
  readonly uneven: number;
  /** How many have a quote left in a cell, as they do when a quoted field is split. */
  readonly quoted: number;
}

export const DELIMITERS = [',', ';', '\t', '|'];
const SAMPLE_ROWS = 64;
/** It leaves enough of a sample to tell a header from a value that happens to hold a delimiter. */
const MOST_TITLES = 48;
/** With this much text, fewer rows have to do. */
const LONG_SAMPLE = 1 << 20;

/** Gives `undefined` if it takes more of the file to tell. Throws if no more would help. */
export function chooseTable(text: string, isWhole: boolean, settings: CsvSettings): Table | undefined {
  const { delimiter, header } = settings;
  if (delimiter !== undefined && header !== true) return { delimiter, header: undefined };
  const readings = (delimiter === undefined ? DELIMITERS : [delimiter]).map((candidate) =>
    readingOf(candidate, rowsOf(text, isWhole, candidate), settings),
  );
  const likely = readings.filter(({ isLikely }) => isLikely);
  const [best] = likely.filter((one) => !likely.some((other) => isTitleOf(other, one))).sort(compare);
  const chosen = best ?? readings[0];
  const { titles, rows } = chosen;
  const isFull = isWhole || titles.length + rows.length >= (text.length < LONG_SAMPLE ? SAMPLE_ROWS : 1);
  if (!isFull && !isPlain(chosen, readings, settings)) return undefined;
  const rival =
    best === undefined ? rivalOfOneColumn(readings) : likely.find((other) => isRival(other, best));
  if (rival !== undefined) {
    const [one, other] = [chosen, rival].map((reading) => JSON.stringify(reading.delimiter));
    throw new Unreadable(
      `Both ${one} and ${other} could be the delimiter. Name it in the option delimiter.`,
      rows[0].line,
    );
  }
  return { delimiter: chosen.delimiter, header: headerOf(chosen) };
}

/** A slow stream's first rows don't wait for the rest of a sample, if they leave no doubt. */
function isPlain(chosen: Reading, readings: Reading[], { delimiter, skipRows }: CsvSettings): boolean {
  const { titles, rows, isLikely, uneven } = chosen;
  if (rows.length === 0 || titles.length > 0) return false;
  if (delimiter !== undefined) return skipRows !== undefined || !isTitle(rows[0]);
  const isLone = readings.every((other) => other === chosen || !isSplit(other.titles[0] ?? other.rows[0]));
  return isLikely && isLone && rows.length > 1 && uneven === 0 && !isTitle(rows[0]);
}

/** Whether the header of `one` is rather a title of `other`, as `Sales, net` is above `town;amount`. */
function isTitleOf(other: Reading, one: Reading): boolean {
  return other.titles.length > 0 && one.rows.some((row) => row.line === other.rows[0].line && !isSplit(row));
}

function compare(a: Reading, b: Reading): number {
  return (
    a.rows[0].line - b.rows[0].line || a.unsplit - b.unsplit || a.uneven - b.uneven || a.quoted - b.quoted
  );
}

/** It fits as well, or it makes a table of so many of the titles that the rest may be notes below that. */
function isRival(other: Reading, best: Reading): boolean {
  if (other === best) return false;
  return compare(other, best) === 0 || (isTitleOf(best, other) && best.titles.length > best.rows.length);
}

/** Where no delimiter is likely: one that finds more than a plain cell in the first row, though the default does not. */
function rivalOfOneColumn([usual, ...others]: Reading[]): Reading | undefined {
  const [first] = usual.rows;
  if (first === undefined || isSplit(first)) return undefined;
  return others.find(({ rows: [row] }) => isSplit(row) || (row?.problem !== undefined && !first.problem));
}

function headerOf({ titles, rows, uneven }: Reading): Row | undefined {
  // A broken row is never passed over as a title.
  const broken = titles.find(({ problem }) => problem !== undefined);
  if (broken !== undefined)
    throw new Unreadable(`${broken.problem} If the row is a title, set the option skipRows.`, broken.line);
  if (titles.length === 0) return rows[0];
  const [header] = rows;
  if (2 * uneven < rows.length && /\p{L}/u.test(header.cells.join(''))) return header;
  throw new Unreadable(
    'This row could be a header below titles, or a value of a single column. Give the number of rows above the ' +
      'header in the option skipRows, which is 0 for a single column.',
    header.line,
  );
}

function readingOf(delimiter: string, all: Row[], { header, skipRows }: CsvSettings): Reading {
  const first = header === true && skipRows === undefined ? all.findIndex((row) => !isTitle(row)) : 0;
  // One value that holds the delimiter does not make titles of all the rows above it.
  const hasTitles =
    first > 0 && first <= MOST_TITLES && all.filter(isSplit).length > 1 && isMostlySplit(all.slice(first));
  const rows = hasTitles ? all.slice(first) : all;
  const width = typeof header === 'boolean' ? rows[0]?.cells.length : header.length;
  return {
    delimiter,
    titles: hasTitles ? all.slice(0, first) : [],
    rows,
    isLikely: isMostlySplit(rows) && (header !== true || !isOneCell(rows[0])),
    unsplit: rows.filter((row) => !isSplit(row)).length,
    uneven: rows.filter(({ cells }) => cells.length < width || cells.slice(width).some(Boolean)).length,
    quoted: rows.filter(({ cells }) => cells.some((cell) => cell.includes('"'))).length,
  };
}

function rowsOf(text: string, isWhole: boolean, delimiter: string): Row[] {
  const { values, lines, flaws } = csvParser({ delimiter })(text);
  const rows: Row[] = [];
  for (let index = 0; index < values.length && rows.length < SAMPLE_ROWS; index++) {
    const row = { line: lines![index], cells: values[index] as string[] };
    if (filledCount(row) > 0) rows.push(row);
  }
  for (const { line, text: cell, reason } of flaws.slice(0, SAMPLE_ROWS))
    if (isWhole || reason !== UNCLOSED) rows.push({ line, cells: [cell], problem: reason });
  return rows.sort((a, b) => a.line - b.line).slice(0, SAMPLE_ROWS);
}

function filledCount({ cells }: Row): number {
  return cells.filter((cell) => cell.trim() !== '').length;
}

/** A table with an unnamed index and one column starts with `,name`, and that is its header. */
function isTitle(row: Row): boolean {
  const isIndexed = row.cells.length === 2 && row.cells[0] === '';
  return filledCount(row) === 1 && !isIndexed;
}

/** A broken row is neither split nor one cell. */
function isSplit(row: Row | undefined): boolean {
  return row !== undefined && row.cells.length > 1;
}

function isOneCell(row: Row): boolean {
  return !isSplit(row) && row.problem === undefined;
}

function isMostlySplit(rows: Row[]): boolean {
  return rows.filter(isSplit).length > rows.filter(isOneCell).length;
}
