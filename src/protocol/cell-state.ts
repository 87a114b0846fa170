/** The state word of a stolen fork's cell. The thief only ever adds to it. */
export const enum CellState {
  /** The low bits are an `Outcome`. Its value is in the cell's block, unless `OutcomePosted` is set. */
  Outcome = 7,
  /** The thief has sent a message about this cell. */
  Posted = 8,
  Suspended = 16,
  Ended = 32,
  /** The thief can't run it after all, and has not started it. */
  Declined = 64,
  OutcomePosted = 128,
}
