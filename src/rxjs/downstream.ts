import type { Subscriber } from 'rxjs';
import { isSynchronousByDefault } from '../flow/default-executor';
import { ALWAYS_OPEN, Gate, type Outlet } from '../flow/gate';
import { soon } from '../platform/microtasks';
import { type Inlet, news } from './inlet';
import { inletOfOwner, routeFrom } from './subscriber-chain';

const ALWAYS_OPEN_UNTIMED = new Gate();
ALWAYS_OPEN_UNTIMED.isTimed = false;

/** The inlet that a source subscribed now may be feeding. Only a guess: any code can subscribe at any time. */
let suspected: Inlet | undefined;

/** Subscription runs upstream synchronously, so every source that `subscribe` reaches will suspect `inlet`. */
export function subscribeUnder(inlet: Inlet | undefined, subscribe: () => void): void {
  const previous = suspected;
  suspected = inlet;
  try {
    subscribe();
  } finally {
    suspected = previous;
  }
}

/**
 * A subscriber as an outlet, with the gate of the next of our operators down the pipe. Obeying a gate that we
 * don't feed could deadlock, so one is adopted only on evidence, of which there are two kinds:
 *
 * - A route through stock operators that leads to an inlet is proof. It gets past `share` with the first value.
 * - A handwritten operator ends the route. There an inlet is suspected if it was subscribing when we were, or if
 *   it owns our subscription. It is adopted when a value of ours is seen to fill it.
 */
export class Downstream<T> implements Outlet {
  gate = isSynchronousByDefault() ? ALWAYS_OPEN_UNTIMED : ALWAYS_OPEN;
  private isSearching = true;
  private suspect: Inlet | undefined = undefined;
  /** The count of news at the last search. */
  private searchedAt = news.count;
  private hasWaitedForOwner = false;

  /** `source` is what `pullFrom` reads. */
  constructor(
    private readonly subscriber: Subscriber<T>,
    private readonly source?: unknown,
  ) {
    const [inlet] = routeFrom(subscriber).inlets;
    if (inlet === undefined) this.suspect = suspected;
    else this.adopt(inlet);
  }

  next(value: unknown): void {
    if (!this.isSearching && this.suspect === undefined) return this.subscriber.next(value as T);
    const before = news.count;
    if (this.suspect === undefined) this.subscriber.next(value as T);
    else this.nextUnderSuspicion(value as T);
    if (this.isSearching && news.count !== this.searchedAt) this.search(before, news.count);
  }

  /** A notification may subscribe the next source of a `concat` or a `retry`, which inherits the suspicion. */
  error(error: unknown): void {
    subscribeUnder(this.suspect, () => this.subscriber.error(error));
  }

  complete(): void {
    subscribeUnder(this.suspect, () => this.subscriber.complete());
  }

  private nextUnderSuspicion(value: T): void {
    subscribeUnder(this.suspect, () => this.subscriber.next(value));
  }

  /** The news after `from` and up to `to` came of our last value. */
  private search(from: number, to: number): void {
    this.searchedAt = news.count;
    const route = routeFrom(this.subscriber);
    if (route.inlets.length > 0) return this.adopt(route.inlets[0]);
    if (from === to) return;
    const owner = inletOfOwner(route);
    const filled = [this.suspect, owner].find(
      (inlet) => inlet && inlet.filledAt > from && inlet.filledAt <= to,
    );
    if (filled !== undefined) this.adopt(filled);
    else if (owner === undefined && news.filledAt > from && !this.hasWaitedForOwner)
      this.waitForOwner(from, to);
  }

  /** A handwritten operator owns its subscription only once `subscribe` has returned, and this may be inside it. */
  private waitForOwner(from: number, to: number): void {
    this.hasWaitedForOwner = true;
    const { gate } = this;
    const pause = (this.gate = new Gate());
    pause.shut();
    soon(() => {
      if (this.gate === pause) this.gate = gate;
      if (this.isSearching) this.search(from, to);
      pause.open();
    });
  }

  private adopt(inlet: Inlet): void {
    const { source } = this;
    this.isSearching = false;
    // A pipe that refills its own queue gets room only by pulling more.
    if (source === undefined || routeFrom(inlet).inlets.every(({ queue }) => queue !== source))
      this.gate = inlet.gate;
  }
}
