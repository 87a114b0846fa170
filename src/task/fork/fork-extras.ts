import type { Scope } from '../scope';

/** What few forks need, kept apart so that the many stay small. */
export class ForkExtras {
  /** A join has asked for the outcome, so a failure is not the job's. */
  isJoined = false;
  isAsync = false;
  /** The scope that it runs in on this thread, if it has one of its own. */
  child: Scope | undefined = undefined;
  promise: Promise<unknown> | undefined = undefined;
  notify: (() => void) | undefined = undefined;
  /** Under `checkIsolation`: the error to raise if the parent has changed an argument. */
  findChange: (() => Error | undefined) | undefined = undefined;
  /** The scheduler's record of a fork that is offered or stolen. */
  offer: unknown = undefined;

  throwIfChanged(): void {
    const change = this.findChange?.();
    if (change !== undefined) throw change;
  }
}
