import { csvParser, UNCLOSED } from '../records/csv';
import { Unreadable } from './backlog';

/* Finds a CSV file's delimiter and header, from its first rows. */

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

/** The first rows, as one delimiter would have them. */
export interface Table {
  readonly delimiter: string;
  /** The first row below any titles. An empty file has none. */
  readonly header: Row | undefined;
  readonly rowCount: number;
  /** How many rows from the header on are as wide as it, less those that are not. */
  readonly fit: number;
  /** The delimiter parts the cells of some row. */
  readonly isSeen: boolean;
  readonly hasTitles: boolean;
}

const DELIMITERS = [',', ';', '\t', '|'];
const SAMPLE_ROWS = 32;
/** With this much text, fewer rows have to do. */
const LONG_SAMPLE = 1 << 20;

/** Gives `undefined` if it takes more of the file to tell. Throws if no more would help. */
export function chooseTable(text: string, isWhole: boolean, settings: CsvSettings): Table | undefined {
  const { delimiter, header, skipRows } = settings;
  if (delimiter !== undefined && header !== true) return tableOf(delimiter, [], false);
  const mayHaveTitles = header === true && skipRows === undefined;
  const tables = (delimiter === undefined ? DELIMITERS : [delimiter]).map((candidate) =>
    tableOf(candidate, rowsOf(text, isWhole, candidate), mayHaveTitles),
  );
  const [best, next] = tables.filter(isWide).sort((a, b) => b.fit - a.fit);
  const chosen = best ?? tables[0];
  const isFull = isWhole || chosen.rowCount >= (text.length < LONG_SAMPLE ? SAMPLE_ROWS : 1);
  // A slow stream's first rows don't wait for the rest of a sample, if they leave no doubt.
  const isPlain = delimiter === undefined ? best?.fit >= 2 : best !== undefined || !mayHaveTitles;
  const isLone = tables.every((table) => table === chosen || !table.isSeen);
  if (!isFull && !(isPlain && isLone && chosen.rowCount > 0 && !chosen.hasTitles)) return undefined;
  if (next === undefined || next.fit < best.fit) return chosen;
  const [one, other] = [best, next].map((table) => JSON.stringify(table.delimiter));
  throw new Unreadable(
    `Both ${one} and ${other} could be the delimiter. Name it in the option delimiter.`,
    Math.min(best.header!.line, next.header!.line),
  );
}

function isWide({ header }: Table): boolean {
  return header !== undefined && header.cells.length > 1;
}

function rowsOf(text: string, isWhole: boolean, delimiter: string): Row[] {
  const { values, lines, flaws } = csvParser({ delimiter })(text);
  const rows: Row[] = values
    .slice(0, SAMPLE_ROWS)
    .map((cells, index) => ({ line: lines![index], cells: cells as string[] }));
  for (const { line, text: cell, reason } of flaws.slice(0, SAMPLE_ROWS))
    if (isWhole || reason !== UNCLOSED) rows.push({ line, cells: [cell], problem: reason });
  return rows
    .filter((row) => filledCount(row) > 0)
    .sort((a, b) => a.line - b.line)
    .slice(0, SAMPLE_ROWS);
}

function filledCount({ cells }: Row): number {
  return cells.filter((cell) => cell.trim() !== '').length;
}

/** A table with an unnamed index and one column starts with `,name`, and that is its header. */
function isTitle(row: Row): boolean {
  const isIndexed = row.cells.length === 2 && row.cells[0] === '';
  return filledCount(row) === 1 && !isIndexed;
}

function tableOf(delimiter: string, rows: Row[], mayHaveTitles: boolean): Table {
  let start = mayHaveTitles ? rows.findIndex((row) => !isTitle(row)) : 0;
  // One column, in which a value happens to hold the delimiter, is no heap of titles.
  const below = rows.slice(Math.max(start, 0));
  if (start < 0 || 2 * below.filter(({ cells }) => cells.length === 1).length >= below.length) start = 0;
  // A broken row is never passed over as a title.
  const broken = rows.slice(0, start).findIndex(({ problem }) => problem !== undefined);
  const header = rows.at(start);
  const fit = rows
    .slice(start)
    .reduce((sum, { cells }) => sum + (cells.length === header!.cells.length ? 1 : -1), 0);
  const isSeen = rows.some(({ cells }) => cells.length > 1);
  return {
    delimiter,
    header: broken < 0 ? header : rows[broken],
    rowCount: rows.length,
    fit,
    isSeen,
    hasTitles: start > 0,
  };
}
