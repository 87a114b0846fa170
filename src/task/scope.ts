import { CancellationError } from '../errors';
import { isStackOverflow, reserveStack } from '../platform/threads/stack';
import { isThenable } from '../promises';
import { Context } from './context';
import type { TaskDefinition } from './definition/definition';
import { Outcome } from './outcome';
import type { Scheduler } from './scheduler';

/** Whoever waits for a scope: the pool's caller, the victim of a theft, or a fork on this thread. */
export interface ScopeOwner {
  /** False for a submission. */
  readonly isFork: boolean;
  /** For a fork on this thread: the scope in which it is pending, until its own has ended. */
  readonly scope?: Scope;
  /** The task has returned a promise. */
  suspended(scope: Scope): void;
  /** The task has an outcome, though forks that it did not join may still run. */
  settled(scope: Scope): void;
  /** The task and all its forks have ended. */
  ended(scope: Scope): void;
  wantsCancelled(scope: Scope): boolean;
  /** For a theft: passes on a `completeRoot` that comes after the task's own outcome. */
  completeRoot?(value: unknown): void;
}

/** A failure that belongs to the job, whatever the task returned. */
export interface StrayFailure {
  readonly error: unknown;
  /** A worker died under the job. This outranks even an error of the task's own. */
  readonly isFatal: boolean;
}

interface FailedFork {
  readonly error: unknown;
}

export const context = new Context<Scope>();

/**
 * One task that was started on its own, with the forks made under it on this thread. A submission gets a
 * scope, and so does a fork, unless it stays private and its maker's join simply calls it.
 */
export class Scope {
  /** The task itself, and each fork that has not ended. */
  pending = 1;
  outcome = Outcome.None;
  value: unknown = undefined;
  hasEnded = false;
  isSuspended = false;
  isWatched = false;
  /**
   * Its continuations can find it through `context.carrier`. A fork's never do: only hooks keep the worker's status
   * right, and nothing else says which thread to take from a stolen fork that has timed out.
   */
  readonly isCarried: boolean;
  /** The task itself has returned or thrown, so all that is pending is forks. */
  hasFinished = false;
  /** For a submission that outlasts its first call: its lane's note of the permit that it holds. */
  permit = -1;
  /** For a streamed value: what its failure sets. */
  stopFlag = 0;
  /** The watched scopes of its forks on this thread. */
  children: Set<Scope> | undefined = undefined;
  /** Set once the scope is cancelled: what its checks throw. */
  cancellation: Error | undefined = undefined;
  /** Forks that have failed and that nobody has joined so far. */
  unjoinedFailures: Set<FailedFork> | undefined = undefined;
  private stray: StrayFailure | undefined = undefined;
  private controller: AbortController | undefined = undefined;

  constructor(
    readonly job: number,
    readonly task: TaskDefinition,
    readonly owner: ScopeOwner,
    /** How many scopes, on any thread, may be waiting for this one in a chain of joins. */
    readonly depth = 0,
  ) {
    this.isCarried = (task.awaitsOften && !owner.isFork) || context.carriesAll;
  }

  /** A task that has its outcome waits for nobody. */
  get childDepth(): number {
    return this.outcome === Outcome.None ? this.depth + 1 : 0;
  }

  get scheduler(): Scheduler<Scope> {
    return context.scheduler as Scheduler<Scope>;
  }

  /** Calls `body` as this scope's task. What it returns or throws, now or later, is the outcome. */
  run<A>(body: (task: TaskDefinition, args: A) => unknown, args: A): void {
    context.carrier?.watchClosely();
    const outer = context.enter(this);
    let outcome = Outcome.Value;
    let value: unknown;
    try {
      value = this.isCarried ? this.runCarried(body, args) : body(this.task, args);
      if (this.task.kind === 'completer') outcome = Outcome.None;
      else if (isThenable(value)) return this.suspend(value);
    } catch (error) {
      // No calls before it is on the list: this may be a stack overflow.
      context.thrown = { scope: this, error, next: context.thrown };
      outcome = Outcome.Error;
    } finally {
      context.enter(outer);
    }
    if (outcome === Outcome.Error) finishThrown();
    else this.finish(outcome, value);
  }

  /** The task's own part is over. */
  finish(outcome: Outcome, value: unknown): void {
    if (outcome !== Outcome.None) this.settle(outcome, value);
    this.hasFinished = true;
    this.release();
  }

  settle(outcome: Outcome, value: unknown): void {
    if (this.outcome !== Outcome.None) return;
    this.outcome = outcome;
    this.value = value;
    if (this.pending > 1 && outcome === Outcome.Error && isStackOverflow(value)) this.dropRecursion(value);
    this.owner.settled(this);
  }

  /** The task or one of its forks has ended. */
  release(): void {
    if (--this.pending === 0) this.end();
  }

  fail(failure: StrayFailure): void {
    if (this.stray === undefined || (failure.isFatal && !this.stray.isFatal)) this.stray = failure;
    if (failure.isFatal) this.cancel(failure.error as Error);
  }

  /** A fork has failed that nobody has joined so far. */
  noteUnjoined(fork: FailedFork, error: unknown): void {
    if (this.cancellation !== undefined) return;
    (this.unjoinedFailures ??= new Set()).add(fork);
    // The task caught an overflow of its own, and has left the forks that it made on the way down.
    if (this.outcome !== Outcome.None && isStackOverflow(error)) this.dropRecursion(error);
  }

  /** Once the scope has ended: what fails the job, apart from the task's own outcome. */
  get strayFailure(): StrayFailure | undefined {
    if (this.stray !== undefined || this.unjoinedFailures === undefined) return this.stray;
    for (const fork of this.unjoinedFailures) return { error: fork.error, isFatal: false };
    return undefined;
  }

  /** Drops the forks that have not started, and tells whatever runs. */
  cancel(reason?: Error): void {
    if (this.cancellation !== undefined || this.hasEnded) return;
    this.markCancelled(reason);
    this.scheduler.sweep();
  }

  /** The first half of `cancel`, for many scopes that share one sweep. */
  markCancelled(reason?: Error): void {
    if (this.cancellation !== undefined) return;
    this.cancellation = reason ?? new CancellationError(`${this.task.name} was cancelled.`);
    context.freeForks = 0;
    if (this.isWatched) this.scheduler.noteCancelled(this);
    else this.abortSignal();
  }

  abortSignal(): void {
    this.controller?.abort(this.cancellation);
  }

  throwIfCancelled(): void {
    if (!this.hasEnded) {
      this.watch();
      this.scheduler.attend();
    }
    if (this.cancellation !== undefined) throw this.cancellation;
  }

  get signal(): AbortSignal {
    this.controller ??= new AbortController();
    if (!this.hasEnded) this.watch();
    if (this.cancellation !== undefined) this.abortSignal();
    return this.controller.signal;
  }

  /** Most submissions never fork, await or check, and so are never known to the scheduler. */
  watch(): void {
    if (this.isWatched) return;
    this.scheduler.watch(this);
    this.isWatched = true;
    if (this.owner.wantsCancelled(this)) {
      reserveStack();
      this.cancel();
    }
  }

  private runCarried<A>(body: (task: TaskDefinition, args: A) => unknown, args: A): unknown {
    return context.carrier!.carry(this, () => body(this.task, args));
  }

  private suspend(thenable: PromiseLike<unknown>): void {
    // As `await` does it: this may throw, so it comes first, and a `then` of the promise's own is not trusted.
    const promise = Promise.resolve(thenable);
    this.watch();
    this.isSuspended = true;
    this.task.noteSuspended();
    this.scheduler.countSuspended(1);
    this.owner.suspended(this);
    // What follows is no part of the task, so hooks need not follow it there.
    context.enter(undefined);
    void Promise.prototype.then.call(
      promise,
      (value) => this.resume(Outcome.Value, value),
      (error) => this.resume(Outcome.Error, error),
    );
  }

  private resume(outcome: Outcome, value: unknown): void {
    // Out of the job first: the caller may look at this worker as soon as it has the result.
    context.enter(undefined);
    this.scheduler.countSuspended(-1);
    this.finish(outcome, value);
    this.isSuspended = false;
    this.scheduler.afterResuming(this);
  }

  /**
   * The forks that are left of an endless recursion would each recurse without end too. Every level comes
   * through here as the error goes up, and one sweep serves them all.
   */
  private dropRecursion(overflow: unknown): void {
    this.markCancelled(overflow as Error);
    this.scheduler.sweepSoon();
  }

  /** A loop, since the end of a long chain of unjoined forks ends every scope in it. */
  private end(): void {
    this.close();
    for (
      let outer = this.owner.scope;
      outer !== undefined && --outer.pending === 0;
      outer = outer.owner.scope
    ) {
      outer.close();
    }
  }

  private close(): void {
    this.hasEnded = true;
    context.freeForks = 0;
    if (this.isWatched) this.scheduler.unwatch(this);
    this.owner.ended(this);
    // A timer or socket that the task made keeps the scope reachable.
    this.value = undefined;
  }
}

/**
 * Finishes the tasks that have thrown. If the stack has no room for that, this throws in its turn, and they wait
 * for a call from higher up: at the latest, from the worker's loop.
 */
export function finishThrown(): void {
  reserveStack();
  for (let thrown; (thrown = context.thrown);) {
    context.thrown = thrown.next;
    thrown.scope.finish(Outcome.Error, thrown.error);
  }
}
