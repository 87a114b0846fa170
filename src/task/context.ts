import type { Scheduler } from './scheduler';

/** A list of tasks that have thrown, and whose scopes have yet to be told. */
interface Thrown<S> {
  readonly scope: S;
  readonly error: unknown;
  readonly next: Thrown<S> | undefined;
}

interface Carrier<S> {
  carry<R>(scope: S, body: () => R): R;
  lookUp(): S | undefined;
  /** For a task that starts, suspends or ends, which a burst of another must not hide. */
  watchClosely(): void;
}

/** This thread's place in a pool. Outside one, it stays as it is here. `S` is `Scope`. */
export class Context<S extends { readonly job: number; readonly hasEnded: boolean }> {
  scheduler: Scheduler<S> | undefined = undefined;
  /** The scope whose code is running, if that is known without asking. */
  scope: S | undefined = undefined;
  /** How many more forks may skip the scheduler. It is 0 unless `scope` is live, watched and not cancelled. */
  freeForks = 0;
  /**
   * The worker's status. `fork` and `join` read its first word plainly, as a hint that another thread wants
   * something. A stale 0 only puts that off to a later call; a worker reads it atomically before it sleeps.
   */
  attention: Int32Array = new Int32Array(1);
  /** Told which job's code is about to run. */
  status: { runningJob: number } = { runningJob: -1 };
  /** Hears of each scope before it becomes the current one. */
  activity: { enter(scope: S | undefined): void } | undefined = undefined;
  thrown: Thrown<S> | undefined = undefined;
  /** Hears that top-level code on this worker was refused a pool, so that its module's tasks fail too. */
  onMisuse: ((error: Error) => void) | undefined = undefined;

  /** Finds the scope of a task that awaits often, where `scope` is not kept up to date. */
  carrier: Carrier<S> | undefined = undefined;
  /** The carrier finds every scope, a fork's too. So it is where tasks run on a thread that is no worker. */
  carriesAll = false;

  /** Makes `scope` current, and gives the one to go back to. */
  enter(scope: S | undefined): S | undefined {
    const outer = this.scope;
    this.activity?.enter(scope);
    this.scope = scope;
    this.freeForks = 0;
    this.status.runningJob = scope === undefined ? -1 : scope.job;
    return outer;
  }

  /** The scope of the calling task. */
  get currentScope(): S | undefined {
    return this.scope ?? this.carrier?.lookUp();
  }

  /** The same, unless this is a callback that has outlived its job. */
  get liveScope(): S | undefined {
    const scope = this.currentScope;
    return scope?.hasEnded === false ? scope : undefined;
  }
}
