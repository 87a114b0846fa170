import { Observable, share, Subject } from 'rxjs';
import { Inlet, noteNews } from './inlet';

/*
 * RxJS has no public way to ask where a subscriber's values go, so this file reads its protected fields, and is the
 * only one that does. The absence of any of them must be harmless: the chain then just ends there.
 */

/** A shared stream may be fed from its own subscribers, and so may a route go round. */
const LONGEST_ROUTE = 4096;
const MOST_OWNERS = 64;

/** An RxJS subscriber, or an inlet. */
interface Link {
  /** Stock operators chain their subscribers by it, whenever they subscribe. */
  readonly destination?: Link | null;
  /** At the end of a chain: the observer that `subscribe` was given. */
  readonly partialObserver?: Handlers;
  /** The subscriptions that this one was added to. */
  readonly _parentage?: Link | Link[] | null;
}

interface Handlers {
  next?: (value: unknown) => void;
  error?: unknown;
}

/** Where the values of a subscriber go. */
export interface Route {
  /** Our operators that they reach through stock operators, nearest first. */
  readonly inlets: Inlet[];
  /** The last subscriber that could be found. */
  readonly last: Link;
}

/** The subject behind each connection of `share`, or `null` until its first value has shown which that is. */
const subjects = new WeakMap<Handlers, Subject<unknown> | null>();
let textOfShare: string | undefined;

export function routeFrom(first: object): Route {
  const inlets: Inlet[] = [];
  let last: Link = first;
  let link: Link | null | undefined = first;
  for (let length = 0; link && length < LONGEST_ROUTE; length++) {
    if (link instanceof Inlet) inlets.push(link);
    else if (link.destination) last = link;
    link = after(link);
  }
  return { inlets, last };
}

/**
 * The first inlet after whoever will unsubscribe the end of `route`. A handwritten operator that returns its
 * subscription is such an owner, but so is code that only tidies up, so this is no proof that values go there.
 */
export function inletOfOwner({ last }: Route): Inlet | undefined {
  for (let hops = 0; hops < MOST_OWNERS; hops++) {
    const owner = [last._parentage].flat().find((parent) => parent?.destination);
    if (!owner) return undefined;
    const route = routeFrom(owner);
    if (route.inlets.length > 0) return route.inlets[0];
    last = route.last;
  }
  return undefined;
}

function after({ destination, partialObserver }: Link): Link | undefined {
  return destination ?? beyond(partialObserver);
}

/** What follows the observer at the end of a chain: for `share`, its oldest subscriber. */
function beyond(handlers: Handlers | undefined): Link | undefined {
  // RxJS 8 wraps whatever a subscriber is made from.
  if (handlers === undefined || handlers instanceof Inlet) return handlers;
  if (!subjects.has(handlers) && isOfShare(handlers)) findSubject(handlers);
  return subjects.get(handlers)?.observers?.[0] as Link | undefined;
}

/**
 * A subject that the user feeds must not hold its feeder back, and nothing but its code tells `share` from that.
 * So the code is compared with a sample's, which a minifier has treated alike.
 */
function isOfShare({ error }: Handlers): boolean {
  if (typeof error !== 'function') return false;
  if (textOfShare === undefined) {
    const sample = new Observable((connection) => {
      textOfShare = String((connection as unknown as Link).destination?.partialObserver?.error);
    });
    sample.pipe(share()).subscribe().unsubscribe();
  }
  return String(error) === textOfShare;
}

/** `share` keeps its subject in a closure. It shows as the `this` of the one call by which a value is passed on. */
function findSubject(handlers: Handlers): void {
  const passOn = handlers.next!;
  subjects.set(handlers, null);
  handlers.next = (value) => {
    handlers.next = passOn;
    const prototype = Subject.prototype as { next: (this: Subject<unknown>, value: unknown) => void };
    const { next } = prototype;
    const restore = (): boolean => Reflect.set(prototype, 'next', next);
    Reflect.set(prototype, 'next', function (this: Subject<unknown>, value: unknown) {
      restore();
      subjects.set(handlers, this);
      noteNews();
      // Another `share` may follow, which this same value can reveal.
      if (this.observers?.length > 0) routeFrom(this.observers[0]);
      next.call(this, value);
    });
    try {
      passOn(value);
    } finally {
      restore();
    }
  };
}
