import type { Subscriber } from 'rxjs';
import { Gate, type Outlet } from '../flow/gate';
import { Inlet } from './inlet';

/** The gate of a subscriber that has no way to say "wait". Nobody shuts it. */
const ALWAYS_OPEN = new Gate();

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

/** An RxJS 7 subscriber, or an inlet. `destination` is protected, so its absence must be harmless. */
interface Link {
  readonly destination?: Link | null;
}

/** Our operators that `first` leads to through stock operators, nearest first. */
function inletsFrom(first: object): Inlet[] {
  const inlets: Inlet[] = [];
  for (let link: Link | null | undefined = first; link; link = link.destination) {
    if (link instanceof Inlet) inlets.push(link);
  }
  return inlets;
}

/**
 * A subscriber as an outlet, with the gate of the next of our operators down the pipe. Obeying a gate that we
 * don't feed could deadlock, so one is adopted only on evidence, of which there are two kinds:
 *
 * - Stock operators chain their subscribers, whenever they subscribe. A chain that leads to an inlet is proof.
 * - `share` and handwritten operators break the chain. There the inlet that was subscribing when we were is
 *   suspected, and adopted when a value of ours is seen to arrive at it.
 */
export class Downstream<T> implements Outlet {
  gate = ALWAYS_OPEN;
  private suspect: Inlet | undefined = undefined;

  /** `source` is what `pullFrom` reads. */
  constructor(
    private readonly subscriber: Subscriber<T>,
    source?: unknown,
  ) {
    const chained = inletsFrom(subscriber);
    const inlets = chained.length === 0 && suspected !== undefined ? inletsFrom(suspected) : chained;
    // A pipe that refills its own queue gets room only by pulling more.
    if (source !== undefined && inlets.some((inlet) => inlet.queue === source)) return;
    if (chained.length > 0) this.gate = chained[0].gate;
    else this.suspect = suspected;
  }

  next(value: unknown): void {
    if (this.suspect === undefined) this.subscriber.next(value as T);
    else this.nextUnderSuspicion(value as T, this.suspect);
  }

  /** A notification may subscribe the next source of a `concat` or a `retry`, which inherits the suspicion. */
  error(error: unknown): void {
    subscribeUnder(this.suspect, () => this.subscriber.error(error));
  }

  complete(): void {
    subscribeUnder(this.suspect, () => this.subscriber.complete());
  }

  private nextUnderSuspicion(value: T, suspect: Inlet): void {
    const { arrivalCount } = suspect;
    subscribeUnder(suspect, () => this.subscriber.next(value));
    if (suspect.arrivalCount !== arrivalCount) this.gate = suspect.gate;
  }
}
