/**
 * How a submitted value becomes a call.
 *
 * - `call`: `task(...value)`.
 * - `map`: `task(value, ...args)`.
 * - `fold`: the value is a non-empty array, reduced from the left by `task(a, b, ...args)`.
 * - `flatMap`: as `map`, for a generator.
 * - `stream`: as `call`, for a generator.
 */
export type CallMode = 'call' | 'map' | 'fold' | 'flatMap' | 'stream';

/** The `form` of a ring entry: where its value is, and a flag. */
export const enum Form {
  /** The datum is the value. */
  Number,
  /** The datum is the offset of a block in the pool's payloads. */
  Block,
  /** As `Block`, but the block begins with a list of share ids. */
  BlockWithShares,
  /** Only a port can carry it, so the worker that claims it asks for it. */
  Parcel,
  /** The caller wants to hear when it starts. */
  ReportStart = 4,
}

export function placeOf(form: number): Form {
  return form & 3;
}

/** What a `SerializationError` calls the submitted value. */
export const VALUE_NAMES: Readonly<Record<CallMode, string>> = {
  call: 'args',
  stream: 'args',
  map: 'args[0]',
  flatMap: 'args[0]',
  fold: 'values',
};
