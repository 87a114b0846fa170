import type { Chain } from '../../chain';
import type { Fork } from '../../task/fork/fork';

export const NO_CELL = -1;

/** A fork that has left the private stack without being run: public, stolen, or kept for its owner. */
export class Offer {
  /** `NO_CELL` for a fork that only its owner can run. */
  cell = NO_CELL;
  position = 0;
  block = 0;
  bytes = 0;
  mayBlock = false;
  /** The ids of the shared buffers among its arguments. */
  shares: readonly number[] | undefined = undefined;
  /** The thief's id, once the theft is known. */
  thief = 0;
  /** The cell's state as last acted on. */
  cellState = 0;
  previous: Offer | undefined = undefined;
  next: Offer | undefined = undefined;
  chain: Chain<Offer> | undefined = undefined;

  constructor(readonly fork: Fork) {
    fork.extras.offer = this;
  }
}

export function offerOf(fork: Fork): Offer | undefined {
  return fork.extras.offer as Offer | undefined;
}
