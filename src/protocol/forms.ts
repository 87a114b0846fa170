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

/** The `form` of a ring entry: where its value is, flags that say how to call the task, and above them its stop flag. */
export const enum Form {
  /** The datum is the value. */
  Number,
  /** The datum is the offset of a block in the pool's payloads. */
  Block,
  /** As `Block`, but the block begins with a list of share ids. */
  BlockWithShares,
  /** The worker that claims it asks for what only a port can carry. The rest, if any, is in a block. */
  Parcel,
  /** The caller wants to hear when it starts. */
  ReportStart = 4,
  /** The value is the list of arguments. */
  Spread = 8,
  Fold = 16,
  Generator = 32,
}

export const MODE_FLAGS: Readonly<Record<CallMode, number>> = {
  call: Form.Spread,
  map: 0,
  fold: Form.Fold,
  flatMap: Form.Generator,
  stream: Form.Generator | Form.Spread,
};

/** The part of a form that says where the value is. */
export const CARRIER_MASK = 3;

export function carrierOf(form: number): Form {
  return form & CARRIER_MASK;
}

const STOP_FLAG_SHIFT = 8;

export function withStopFlag(form: number, flag: number): number {
  return form | (flag << STOP_FLAG_SHIFT);
}

export function stopFlagOf(form: number): number {
  return form >> STOP_FLAG_SHIFT;
}

/*
 * The `args` of a ring entry is 0 if the stream has none. If it is negative, it is the negated id of an
 * announcement. Otherwise it is the offset in the pool's payloads of the encoded list, and the 8 bytes before that
 * are a float that no other stream has, by which a worker knows a list that it has decoded before.
 */
export const NO_ARGS = 0;
export const ARGS_SERIAL_BYTES = 8;

/** What a `SerializationError` calls the submitted value. */
export const VALUE_NAMES: Readonly<Record<CallMode, string>> = {
  call: 'args',
  stream: 'args',
  map: 'args[0]',
  flatMap: 'args[0]',
  fold: 'values',
};
