import { isError, setErrorField } from '../../codec/format/error-classes';
import { textField } from '../../options';
import { BadRecordError } from '../files/bad-record-error';
import type { FileState } from '../files/feeding';
import type { Failure } from '../plan/order';
import type { Piece } from '../plan/piece';
import type { Supply } from './lineup';

/* A worker knows only its own piece of a file. The caller adds what earlier pieces have found. */

/** For a failure whose turn has come, so that all the lines before its segment have been counted. */
export function placedError({ error, line, isBadRecord }: Failure, { name, lineCount }: FileState): unknown {
  if (line === undefined) return error;
  const number = lineCount + line + 1;
  if (isBadRecord) return new BadRecordError(String(error), name, number);
  const stack = textField(error, 'stack');
  if (isError(error) && stack !== undefined)
    setErrorField(
      error,
      'stack',
      `${stack}\n    at line ${number} (${name ?? 'the input'}:${number})`,
      false,
    );
  return error;
}

/** The nearer a known start is, the less a worker may have to read to find the piece's first record. */
export function withKnownStart(piece: Piece, { file }: Supply): Piece {
  const isNearer = piece.known !== undefined && file!.known > piece.known && file!.known <= piece.from;
  return isNearer ? { ...piece, known: file!.known } : piece;
}
