import { checkCount, checkOptions, wrongType } from '../options';
import { encodingNamed } from './files/decoding';
import { repeatedName } from './files/head';
import { type FileInput, inputsOf } from './files/inputs';
import type { CsvSettings } from './files/table';
import { type Pipeline, pipelineOf } from './pipeline';
import { type Format, isDelimiter } from './records/layout';

interface TextOptions {
  /** Any that `TextDecoder` knows. The default is UTF-8. A byte order mark outranks it. */
  readonly encoding?: string;
}

interface CsvOptions extends TextOptions {
  /** One ASCII character. By default a comma, a semicolon, a tab or a bar is detected. */
  readonly delimiter?: string;
  /** `false` gives each row as an array. An array gives the names for a file that has none. Default `true`. */
  readonly header?: boolean | readonly string[];
  /** How many rows come before the header. By default, titles and empty rows above it are detected. */
  readonly skipRows?: number;
}

/** A `Buffer` where the program has Node's types. */
type Chunk = typeof globalThis extends { Buffer: { alloc(size: number): infer B } } ? B : Uint8Array;

/** The sources of `parallel` that read files. Each takes gzip too. */
export interface FileSources {
  /** Each line, blank ones included, without its LF, CRLF or CR. */
  lines(input: FileInput, options?: TextOptions): Pipeline<string>;
  /** The parsed value of each line that isn't blank. */
  ndjson<T = unknown>(input: FileInput, options?: TextOptions): Pipeline<T>;
  /** An array of strings for each row. */
  csv(input: FileInput, options: CsvOptions & { readonly header: false }): Pipeline<string[]>;
  /** An object for each row, by these names. */
  csv<Name extends string>(
    input: FileInput,
    options: CsvOptions & { readonly header: readonly Name[] },
  ): Pipeline<Record<Name, string>>;
  /** An object for each row, by the header's names. Every field is a string, as written. */
  csv<Row = Record<string, string>>(input: FileInput, options?: CsvOptions): Pipeline<Row>;
  /** Buffers of whole lines, for a parser of your own. */
  chunks(input: FileInput): Pipeline<Chunk>;
}

function sourceOf(format: Format, keys: string[]): (input: unknown, options?: CsvOptions) => Pipeline<never> {
  return (input, options = {}) => {
    const caller = `parallel.${format}`;
    const inputs = inputsOf(input, caller);
    checkOptions(options, caller, keys);
    const { encoding: name } = options;
    if (name !== undefined && typeof name !== 'string') throw wrongType('encoding', 'a string', name);
    const encoding = name === undefined ? name : encodingNamed(name);
    const csv = format === 'csv' ? csvSettings(options) : undefined;
    return pipelineOf({ kind: 'files', format, inputs, encoding, csv });
  };
}

function csvSettings({ delimiter, header = true, skipRows }: CsvOptions): CsvSettings {
  if (delimiter !== undefined && !isDelimiter(delimiter))
    throw wrongType('delimiter', 'one ASCII character that is no quote or line end', delimiter);
  checkCount('skipRows', skipRows, 0, Number.MAX_SAFE_INTEGER);
  if (typeof header === 'boolean') return { delimiter, header, skipRows };
  const names = Array.isArray(header) ? Array.from(header as unknown[]) : [];
  if (names.length === 0 || !names.every((name) => typeof name === 'string'))
    throw wrongType('header', 'true, false or an array of names', header);
  const repeated = repeatedName(names);
  if (repeated !== undefined) throw new TypeError(`header has the name ${JSON.stringify(repeated)} twice.`);
  return { delimiter, header: names, skipRows };
}

export const fileSources: FileSources = {
  lines: sourceOf('lines', ['encoding']),
  ndjson: sourceOf('ndjson', ['encoding']),
  csv: sourceOf('csv', ['delimiter', 'header', 'skipRows', 'encoding']),
  chunks: sourceOf('chunks', []),
};
