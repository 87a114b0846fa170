import { Chain, type Link } from '../chain';

/** Waits for one gate at a time. Its owner withdraws it when it goes away, as a gate may stay shut for good. */
export class GateWaiter implements Link<GateWaiter> {
  previous: GateWaiter | undefined = undefined;
  next: GateWaiter | undefined = undefined;
  chain: Chain<GateWaiter> | undefined = undefined;

  constructor(readonly onOpen: () => void) {}

  withdraw(): void {
    this.chain?.remove(this);
  }
}

/** Demand: open while its owner wants another value. Only the owner opens and shuts it. */
export class Gate {
  isOpen = true;
  /** Off where values must not be put off to a later turn, which a test in virtual time would never reach. */
  isTimed = true;
  private waiters: Chain<GateWaiter> | undefined = undefined;

  shut(): void {
    this.isOpen = false;
  }

  /** Waiters take turns: one that shuts the gate again goes behind those that have not had theirs. */
  open(): void {
    this.isOpen = true;
    const { waiters } = this;
    if (waiters === undefined) return;
    while (this.isOpen && waiters.length > 0) waiters.shift()!.onOpen();
  }

  /** Calls the waiter once. The gate must be shut, and the waiter must not be waiting already. */
  whenOpen(waiter: GateWaiter): void {
    (this.waiters ??= new Chain()).push(waiter);
  }
}

/** The gate of a consumer that has no way to say "wait". Nobody shuts it. */
export const ALWAYS_OPEN: Gate = /* @__PURE__ */ new Gate();

/**
 * Where values go. A sender looks at the gate before it produces a value, and may still deliver that one if the
 * gate has shut meanwhile. The end needs no open gate. No method throws, and all are ignored after the end.
 */
export interface Outlet {
  readonly gate: Gate;
  /** Its consumer gets a value by a promise, and so only after the sender has gone on. */
  readonly isDeferred?: boolean;
  next(value: unknown): void;
  error(error: unknown): void;
  complete(): void;
}

/** How a stream ended, kept until the values before the end have gone. */
export type Ending = { readonly failed: false } | { readonly failed: true; readonly error: unknown };

export const COMPLETED: Ending = { failed: false };

export function announce(ending: Ending, outlet: Outlet): void {
  if (ending.failed) outlet.error(ending.error);
  else outlet.complete();
}
