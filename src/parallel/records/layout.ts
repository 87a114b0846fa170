export const FORMATS = ['lines', 'ndjson', 'csv', 'chunks'] as const;
export type Format = (typeof FORMATS)[number];

/** What the start of a file has shown of the rest. Workers get its bytes as UTF-8. */
export interface Layout {
  /** Of a CSV file, and of no other. */
  readonly delimiter?: string;
  /** Of a CSV file's columns. Without them, its rows are arrays. */
  readonly names?: readonly string[];
  /** What the bytes were before they were UTF-8, if anything else. */
  readonly encoding?: string;
}

export function isDelimiter(text: unknown): boolean {
  return typeof text === 'string' && text.length === 1 && text < '\x80' && !'"\r\n'.includes(text);
}

/** In bytes, with its line end. */
export const LONGEST_RECORD = 64 << 20;

export function tooLong({ delimiter }: Layout): string {
  return (
    `A record is longer than the limit of ${LONGEST_RECORD >> 20} MB. ` +
    (delimiter === undefined
      ? 'Check that the file has one record on each line, and is not one JSON array.'
      : 'Most likely a quote is never closed: close it, or write a quote inside quotes as two.')
  );
}

export function badBytes({ encoding = 'UTF-8' }: Layout): string {
  return `The bytes are not ${encoding}. Name the file's encoding in the option encoding, such as "windows-1252".`;
}

/** The records of some whole lines. */
export interface Records {
  readonly values: unknown[];
  /** How many lines come before each value. Without this, there is a value for each line. */
  readonly lines?: number[];
  readonly lineCount: number;
  readonly flaws: Flaw[];
}

/** A record that can't be read. */
export interface Flaw {
  /** How many values come before it, and how many lines. */
  readonly index: number;
  readonly line: number;
  readonly text: string;
  readonly reason: string;
  /** Nothing after it can be read either. */
  readonly isFatal?: boolean;
}
