/**
 * A record of a file can't be read. The message has the file, the line, the cause and the remedy.
 *
 * @example
 * ```ts
 * parallel.ndjson('events.ndjson').with({
 *   onFailure(error, text) {
 *     if (!(error instanceof BadRecordError)) throw error;
 *     console.warn(`Skipped line ${error.line}: ${text}`);
 *   },
 * });
 * ```
 */
export class BadRecordError extends Error {
  /** The class's name, which a minifier leaves alone. */
  override readonly name = 'BadRecordError';
  /** Stable across releases, unlike the message. */
  readonly code = 'ERR_BAD_RECORD';
  /** The file, as it was given. A stream may have none. */
  readonly path: string | undefined;
  /** The line on which the record starts, from 1. */
  readonly line: number;

  /** `reason` follows the file and the line in the message. */
  constructor(reason: string, path: string | undefined, line: number) {
    super(`${path ?? 'The input'}, line ${line}: ${reason}`);
    this.path = path;
    this.line = line;
  }
}
