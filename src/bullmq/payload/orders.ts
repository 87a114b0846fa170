import type { Order } from '../../parallel/plan/order';
import { isTypedArray, type Piece } from '../../parallel/plan/piece';
import type { PipelineShape, Shape } from '../../parallel/plan/shape';
import { isDelimiter, type Layout } from '../../parallel/records/layout';
import type { SortOrder } from '../../parallel/sorting/sorting-task';
import { malformed } from './payload';

/* A pipeline's task trusts its orders, and would loop for ever over some. Anyone may have put these in Redis. */

type Fields = Partial<Record<string, unknown>>;

/** Milliseconds. An app asks for the most time when its accumulator is as large as can be stored, and that is less. */
const LONGEST_TIME = 60_000;
/** A piece is not given back in the middle of a grain. Beyond this, a batch may be short instead. */
const LARGEST_GRAIN = 2 ** 24;
const ELEMENT_BITS = /^(?:Big)?(?:Int|Uint|Float)(8|16|32|64)(?:Clamped)?Array$/;

const isInteger = (value: unknown): value is number => Number.isSafeInteger(value);
const isCount = (value: unknown): value is number =>
  typeof value === 'number' && value >= 1 && Math.floor(value) === value;
/** One with holes can be far longer than its job. */
const isList = (value: unknown): value is unknown[] =>
  Array.isArray(value) && Object.keys(value).length === value.length;
const isBytes = (value: unknown): value is Uint8Array => isTypedArray(value) && value.BYTES_PER_ELEMENT === 1;
const isText = (value: unknown): boolean => typeof value === 'string';

export function checkRunData(args: readonly unknown[]): void {
  if (args.length > 1 || !args.every(isList))
    throw malformed("a pipeline's args are neither empty nor one list");
}

/** A copy with only the fields that a server heeds. Throws if it is no order for this shape. */
export function checkedOrder(shape: Shape, value: unknown): Order | SortOrder {
  const fields = Object(value) as Fields;
  const order = shape.source === 'sort' ? sortOrder(fields) : pipelineOrder(shape, fields);
  if (order === undefined) throw malformed('a value is no order for its pipeline');
  return order;
}

function sortOrder({ type, bytes }: Fields): SortOrder | undefined {
  if (typeof type !== 'string' || !isBytes(bytes)) return undefined;
  const bits = ELEMENT_BITS.exec(type)?.[1];
  if (bits === undefined || (8 * bytes.length) % Number(bits) !== 0) return undefined;
  return { type, bytes, workers: 1 };
}

function pipelineOrder({ source, format, collector }: PipelineShape, fields: Fields): Order | undefined {
  const { accumulators, finishes, time, grain, limit, isWhole } = fields;
  if (fields.piece === undefined)
    return collector && isList(accumulators) ? { accumulators, finishes: finishes === true } : undefined;
  const piece = pieceOf(fields.piece);
  if (piece === undefined || source !== (piece.bytes ? 'bytes' : piece.values ? 'values' : 'range'))
    return undefined;
  if ((format === 'csv') !== (piece.layout?.delimiter !== undefined)) return undefined;
  const isTime = typeof time === 'number' && time >= 0 && time <= LONGEST_TIME;
  if (!isTime || !isCount(grain) || !isCount(limit)) return undefined;
  return { piece, time, forks: 0, grain: Math.min(grain, LARGEST_GRAIN), limit, isWhole: isWhole === true };
}

function pieceOf(piece: unknown): Piece | undefined {
  const { from, to, values, bytes, layout } = Object(piece) as Fields;
  if (!isInteger(from) || !isInteger(to) || from > to) return undefined;
  if (bytes !== undefined)
    return isBytes(bytes) && bytes.length === to - from && isLayout(layout)
      ? { from, to, bytes, layout }
      : undefined;
  if (values === undefined) return { from, to };
  return (isTypedArray(values) || isList(values)) && values.length === to - from
    ? { from, to, values }
    : undefined;
}

function isLayout(layout: unknown): layout is Layout {
  if (typeof layout !== 'object' || layout === null) return false;
  const { delimiter = ',', names = [], encoding = '' } = layout as Fields;
  return isDelimiter(delimiter) && isList(names) && names.every(isText) && isText(encoding);
}

/** For an app, which can't put anything else in the order of its source. */
export function areSegments(answer: unknown): boolean {
  return isList(answer) && answer.length > 0 && answer.every(isSegment);
}

function isSegment(segment: unknown): boolean {
  const fields = Object(segment) as Fields;
  if ('rest' in fields) return pieceOf(fields.rest) !== undefined;
  const { span, elapsed, batched, bytes, length, values, failures } = fields;
  if (![span, elapsed, batched, bytes].every(Number.isFinite) || !isList(values) || !isList(failures))
    return false;
  const count = values.reduce((sum: number, group) => sum + (Array.isArray(group) ? group.length : NaN), 0);
  return count === length && failures.every((failure) => isInteger((Object(failure) as Fields).after));
}
