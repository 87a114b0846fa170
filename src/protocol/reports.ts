/** The kinds of record in a result ring. */
export const enum Report {
  Number,
  Value,
  Error,
  YieldedNumber,
  YieldedValue,
  Started,
  WantsParcel,
  /** The job will take a while, and the block of its value has been read. */
  ValueRead,
  /** With `recordTiming`: a number, on the caller's clock. */
  StartedAt,
  EndedAt,
  /** Never sent: the caller's name for a yield that it failed to decode. */
  UnreadableYield,
}

/** Whether the record's payload is one float, rather than a message. */
export function isBareNumber(kind: Report): boolean {
  return (
    kind === Report.Number ||
    kind === Report.YieldedNumber ||
    kind === Report.StartedAt ||
    kind === Report.EndedAt
  );
}

/** The most that a generator's unconsumed yields should weigh. */
const YIELD_BYTES = 16 << 20;

/** Both sides count a yield by this, so that an allowance bounds bytes as well as values. */
export function yieldCost(bytes: number, allowance: number): number {
  return Math.min(allowance, 1 + Math.floor((bytes * allowance) / YIELD_BYTES));
}
