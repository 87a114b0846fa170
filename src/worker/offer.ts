import type { Fork } from '../task/fork';

export const NO_CELL = -1;

/** A fork that has left the private stack without being run: public, stolen, or kept for its owner. */
export class Offer {
  /** `NO_CELL` for a fork that only its owner can run. */
  cell = NO_CELL;
  position = 0;
  block = 0;
  bytes = 0;
  mayBlock = false;
  /** The thief's ticket, once the theft is known. */
  thief = 0;
  /** The cell's status as last acted on. */
  status = 0;
  older: Offer | undefined = undefined;
  newer: Offer | undefined = undefined;

  constructor(readonly fork: Fork) {
    fork.extras.offer = this;
  }
}

export function offerOf(fork: Fork): Offer | undefined {
  return fork.extras.offer as Offer | undefined;
}

/** The offers that nobody is known to have taken, in fork order. */
export class OfferList {
  oldest: Offer | undefined = undefined;
  newest: Offer | undefined = undefined;
  size = 0;

  append(offer: Offer): void {
    offer.older = this.newest;
    if (this.newest === undefined) this.oldest = offer;
    else this.newest.newer = offer;
    this.newest = offer;
    this.size++;
  }

  remove(offer: Offer): void {
    const { older, newer } = offer;
    if (older === undefined) this.oldest = newer;
    else older.newer = newer;
    if (newer === undefined) this.newest = older;
    else newer.older = older;
    offer.older = offer.newer = undefined;
    this.size--;
  }

  forks(): Fork[] {
    const forks: Fork[] = [];
    for (let offer = this.oldest; offer !== undefined; offer = offer.newer) forks.push(offer.fork);
    return forks;
  }
}
