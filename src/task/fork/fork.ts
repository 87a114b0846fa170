import { reserveLittleStack, reserveStack } from '../../platform/threads/stack';
import { ignore, isThenable } from '../../promises';
import { callTask, neverCompleted, type TaskDefinition } from '../definition/definition';
import { isFailure, Outcome } from '../outcome';
import type { Scheduler } from '../scheduler';
import { context, Scope, type ScopeOwner, type StrayFailure } from '../scope';
import { Completion } from './completion';
import { checkRoomToJoin } from './depth';
import { ForkExtras } from './fork-extras';
import { ForkStack } from './fork-stack';
import { ForkState } from './fork-state';

/** A list of arguments, or a lone argument that is not an array, which then needs no list. */
export type Input = unknown;

export function argumentsOf(input: Input): unknown[] {
  return Array.isArray(input) ? input : [input];
}

/** What forks need from the worker that runs them: everything but the fast path. */
export interface ForkScheduler extends Scheduler<Scope> {
  /** Makes private forks stealable: as many as the budget allows, or all. True if more would stay private. */
  publish(all: boolean): boolean;
  /** Takes an offered fork back, so that nobody else runs it. False if it was stolen. */
  reclaim(fork: Fork): boolean;
  /** Whether an unstarted async fork is better left, public, to an idle worker with fewer tasks suspended. */
  leavesToPeer(fork: Fork): boolean;
  /** Whether no fork of this worker is newer and still unstarted. */
  isLatest(fork: Fork): boolean;
  /** Tells the thief of a fork that it is cancelled. */
  recall(fork: Fork): void;
  /** Helps with the fork's job, or sleeps, until `fork.isJoinable`. */
  helpUntilJoinable(fork: Fork): void;
}

export const forkStack = new ForkStack<Fork>();

/** A fork in a pool. It counts as pending in its scope from when it is queued until it has ended. */
export class Fork extends Completion implements ScopeOwner {
  declare state: ForkState;
  /**
   * Its {@link Input} until it starts, and its result or error in the end. The size of a fork is what sets the
   * pace of fine recursion.
   */
  declare value: unknown;
  /** The forks of the same `invokeAll`, which its failure cancels. */
  declare siblings: Fork[] | undefined;
  declare private rare: ForkExtras | undefined;

  constructor(
    readonly task: TaskDefinition,
    input: Input,
    readonly scope: Scope,
  ) {
    super();
    this.state = ForkState.Private;
    this.value = input;
    this.siblings = undefined;
    this.rare = undefined;
  }

  /** Only until it has started. */
  get args(): unknown[] {
    return argumentsOf(this.value);
  }

  get scheduler(): ForkScheduler {
    return context.scheduler as ForkScheduler;
  }

  get isFork(): boolean {
    return true;
  }

  get extras(): ForkExtras {
    return (this.rare ??= new ForkExtras());
  }

  /** The usual case: the newest private fork, joined by its maker while no other thread wants anything. */
  join(): unknown {
    const { scope, task } = this;
    const isNext = forkStack.entries[forkStack.top] === this && this.state === ForkState.Private;
    if (!isNext || !task.isPlain || scope !== context.scope || context.attention[0] !== 0) {
      return this.joinSlowly();
    }
    forkStack.entries[forkStack.top--] = undefined;
    this.state = ForkState.Running;
    const { run } = task;
    let { value } = this;
    let isPromise: boolean;
    try {
      value = Array.isArray(value) ? run(...(value as unknown[])) : run(value);
      isPromise = isThenable(value);
    } catch (error) {
      // No calls before the count is right: this may be a stack overflow.
      this.state = ForkState.Failed;
      this.value = error;
      if (scope.pending > 1) scope.pending--;
      else scope.release();
      throw error;
    }
    if (isPromise || this.state !== ForkState.Running) return this.joinUnusual(value);
    this.state = ForkState.Succeeded;
    this.value = value;
    scope.release();
    return value;
  }

  quietlyJoin(): Promise<void> | undefined {
    this.awaitOutcome();
    return this.isAsync ? this.promise().then(ignore, ignore) : undefined;
  }

  cancel(): boolean {
    reserveStack();
    this.scheduler.attend();
    cancelAll([this]);
    return this.state === ForkState.Cancelled;
  }

  tryUnfork(): boolean {
    reserveLittleStack();
    if (this.state > ForkState.Offered || !this.scheduler.isLatest(this) || !this.dequeue()) return false;
    this.state = ForkState.Unforked;
    this.scope.release();
    return true;
  }

  /** A join need not block any longer. */
  get isJoinable(): boolean {
    return this.state >= ForkState.Suspended;
  }

  /** Whether a worker that waits in a join may run this fork although it could not be published. */
  get isSafeToHelp(): boolean {
    return false;
  }

  /** Takes the fork out of its queue, so that it can be run or dropped. False if it is not there. */
  dequeue(): boolean {
    if (this.state === ForkState.Offered) return this.scheduler.reclaim(this);
    if (this.state !== ForkState.Private) return false;
    forkStack.countDead();
    return true;
  }

  /** Runs a dequeued fork on this thread, in a scope of its own so that it can be cancelled alone. */
  execute(): void {
    this.state = ForkState.Running;
    const child = new Scope(this.scope.job, this.task, this, this.scope.childDepth);
    this.extras.child = child;
    child.run(callTask, this.args);
    if (this.state === ForkState.Running) this.state = ForkState.Pending;
    else if (child.outcome === Outcome.Value && !child.scheduler.checksIsolation) this.task.noteReturned();
  }

  /** Cancels the fork unless it is done. True if it runs on this thread, and a sweep must follow. */
  abandon(): boolean {
    if (this.state >= ForkState.Succeeded) return false;
    const wasQueued = this.dequeue();
    this.conclude(ForkState.Cancelled, this.scope.cancellation);
    if (wasQueued) this.scope.release();
    return !wasQueued && this.tellRunningWork();
  }

  /** Records the outcome, wherever the fork ran. */
  settle(outcome: Outcome, value: unknown): void {
    if (this.state >= ForkState.Succeeded) return;
    // An async fork's parent goes on after its call of `join`, and some forks are never joined.
    const change = this.rare?.findChange?.();
    if (!isFailure(outcome) && change === undefined) return this.conclude(ForkState.Succeeded, value);
    const { scope } = this;
    this.conclude(ForkState.Failed, change ?? value);
    if (this.siblings !== undefined) cancelAll(this.siblings);
    else if (this.rare?.isJoined !== true) scope.noteUnjoined(this, this.value);
    if (this.task.kind === 'completer' && this.tellRunningWork()) scope.scheduler.sweep();
  }

  /** The fork's scope, here or on a thief, has ended. Whoever says so then releases `scope`. */
  scopeEnded(stray: StrayFailure | undefined): void {
    const { scope } = this;
    if (stray !== undefined && (stray.isFatal || !this.wantsCancelled())) scope.fail(stray);
    if (!this.hasOutcome) this.settle(Outcome.Error, scope.cancellation ?? neverCompleted(this.task));
  }

  /** The promise that `join` gives for an async fork, without taking the fork back. */
  promise(): Promise<unknown> {
    const { extras } = this;
    this.markJoined();
    if (extras.promise !== undefined) return extras.promise;
    extras.promise = new Promise((resolve, reject) => {
      extras.notify = () => (this.state === ForkState.Succeeded ? resolve(this.value) : reject(this.error));
    });
    // A thief may have been so quick that the parent's next lines come after the fork's end.
    if (extras.findChange !== undefined)
      extras.promise = extras.promise.finally(() => extras.throwIfChanged());
    // A parent that fails at one join never awaits the next, and that must not bring the worker down.
    extras.promise.catch(ignore);
    if (this.state >= ForkState.Succeeded) extras.notify?.();
    return extras.promise;
  }

  suspended(): void {
    this.extras.isAsync = true;
    if (this.state < ForkState.Suspended) this.state = ForkState.Suspended;
  }

  settled(child: Scope): void {
    this.settle(child.outcome, child.value);
  }

  ended(child: Scope): void {
    this.scopeEnded(child.strayFailure);
  }

  wantsCancelled(): boolean {
    return this.state === ForkState.Cancelled || this.scope.cancellation !== undefined;
  }

  protected override currentState(): ForkState {
    if (this.state < ForkState.Succeeded) this.scheduler.attend();
    return this.state;
  }

  /** Whether the end of its scope leaves nothing to report. */
  protected get hasOutcome(): boolean {
    return this.state >= ForkState.Succeeded;
  }

  private get isAsync(): boolean {
    return this.task.kind === 'async' || this.rare?.isAsync === true;
  }

  private joinSlowly(): unknown {
    this.awaitOutcome();
    if (this.scope.cancellation !== undefined && !this.isAsync) throw this.scope.cancellation;
    return this.result();
  }

  private result(): unknown {
    if (this.isAsync) return this.promise();
    if (this.state === ForkState.Succeeded) return this.value;
    throw this.error;
  }

  private markJoined(): void {
    const { extras } = this;
    if (extras.isJoined) return;
    extras.isJoined = true;
    this.scope.unjoinedFailures?.delete(this);
    extras.throwIfChanged();
  }

  /** Returns when the fork is done, or is known to give a promise. */
  private awaitOutcome(): void {
    checkRoomToJoin(this.scope, this.task);
    const { scheduler } = this;
    scheduler.attend();
    this.markJoined();
    // Joining a list of async forks would otherwise start them all on this worker.
    if (this.task.kind === 'async' && this.state <= ForkState.Offered && scheduler.leavesToPeer(this)) return;
    if (this.state === ForkState.Unforked && !this.scope.hasEnded) {
      this.scope.pending++;
      this.execute();
    } else if (this.dequeue()) {
      this.state = ForkState.Running;
      scheduler.publish(false);
      this.execute();
    } else if (this.state === ForkState.Unforked || (this.state === ForkState.Running && !this.isAsync)) {
      throw new Error(
        `A fork of ${this.task.name} was joined from inside itself, or after its job had ended.`,
      );
    }
    if (!this.isJoinable && !this.isAsync) scheduler.helpUntilJoinable(this);
  }

  /** The fork was cancelled while it ran, or returned a promise without being declared `async`. */
  private joinUnusual(value: unknown): unknown {
    const child = new Scope(this.scope.job, this.task, this);
    this.extras.isJoined = true;
    this.extras.child = child;
    child.run(() => value, undefined);
    return this.result();
  }

  private tellRunningWork(): boolean {
    const child = this.rare?.child;
    // Its sweep has been seen to. One more for each level of a cancelled tree would take quadratic time.
    if (child?.cancellation !== undefined) return false;
    if (child === undefined) this.scheduler.recall(this);
    else child.markCancelled();
    return child?.isWatched === true;
  }

  private conclude(state: ForkState, value: unknown): void {
    this.state = state;
    this.value = value;
    if (this.rare?.notify === undefined) return;
    this.rare.notify();
    this.scheduler.yieldToMicrotasks();
  }
}

/** Cancels those that are not done. */
export function cancelAll(forks: readonly Fork[]): void {
  let needsSweep = false;
  for (const fork of forks) needsSweep = fork.abandon() || needsSweep;
  if (needsSweep) forks[0].scheduler.sweep();
}
