import { newAsyncStore } from '../platform/async-store';
import { captureContext, withoutContext } from '../platform/caller-context';
import { soon } from '../platform/microtasks';
import { reserveStack } from '../platform/threads/stack';
import { ignore } from '../promises';
import { blockUntilReleased } from '../task/blocking';
import { type Fork, type ForkScheduler, forkStack } from '../task/fork/fork';
import type { CurrentWorker, ManagedBlocker } from '../task/scheduler';
import { context, finishThrown, type Scope } from '../task/scope';

/**
 * What tasks need of a worker, for a thread that is none: a pool of one, in which every fork stays private. Code
 * outside a task shares the thread, and must notice nothing.
 */
export class LocalScheduler implements ForkScheduler {
  readonly checksIsolation = false;
  /** By job, for those that have a timeout and no outcome. */
  readonly deadlineChecks = new Map<number, () => void>();
  private readonly scopes = newAsyncStore<Scope>();
  /** Marked as cancelled, and not yet swept. */
  private marked: Scope[] = [];
  /** Queued forks will be run without being asked for: a call that is under way does so, or a microtask. */
  private isTended = false;
  /** A task has begun to await, or has something to hear. It may cancel forks that would otherwise start first. */
  private microtasksAreDue = false;

  constructor() {
    context.scheduler = this;
    context.carriesAll = true;
    context.carrier = {
      carry: (scope, body) => this.scopes.run(scope, body),
      lookUp: () => this.scopes.getStore(),
      watchClosely: ignore,
    };
  }

  get currentWorker(): CurrentWorker {
    const job = context.liveScope?.job;
    if (job === undefined) throw new Error('currentWorker() was called outside a pool, and outside a task.');
    const runNextTask = (): boolean => {
      context.currentScope?.throwIfCancelled();
      return this.runNextOf(job);
    };
    return {
      index: 0,
      get queuedTaskCount() {
        return forkStack.size;
      },
      get surplusTaskCount() {
        return forkStack.size;
      },
      runNextTask,
      helpQuiesce() {
        while (runNextTask());
      },
    };
  }

  /** Runs a job's code, and then the forks that nobody has joined. As on a worker, it sees no store of the caller's. */
  runWithForks(body: () => void): void {
    const wasTended = this.isTended;
    this.isTended = true;
    this.microtasksAreDue = false;
    try {
      // A context of its own, which an `enterWith` of the task's may change.
      withoutContext(captureContext)(() => {
        body();
        this.attend();
        for (let fork; !this.microtasksAreDue && (fork = forkStack.newest());)
          if (fork.dequeue()) fork.execute();
      });
    } finally {
      this.isTended = wasTended;
      if (forkStack.size > 0) this.tendSoon();
    }
  }

  runIn<R>(scope: Scope, body: () => R): R {
    const outer = context.enter(scope);
    try {
      return this.scopes.run(scope, body);
    } finally {
      context.enter(outer);
    }
  }

  attend(): void {
    if (context.thrown !== undefined) finishThrown();
    if (this.deadlineChecks.size > 0) this.deadlineChecks.get(context.currentScope?.job ?? -1)?.();
    if (this.marked.length > 0) this.sweep();
  }

  publish(): boolean {
    this.tendSoon();
    return true;
  }

  /** No fork is ever offered. */
  reclaim(): boolean {
    return false;
  }

  leavesToPeer(): boolean {
    return false;
  }

  isLatest(fork: Fork): boolean {
    return forkStack.newest() === fork;
  }

  helpUntilJoinable(fork: Fork): void {
    while (!fork.isJoinable) {
      this.attend();
      if (fork.isJoinable || this.runNextOf(fork.scope.job)) continue;
      throw new Error(
        `A join of ${fork.task.name} would block the only thread, on which it has yet to complete.`,
      );
    }
  }

  watch(scope: Scope): void {
    const parent = scope.owner.scope;
    if (parent !== undefined) (parent.children ??= new Set()).add(scope);
  }

  unwatch(scope: Scope): void {
    scope.owner.scope?.children?.delete(scope);
  }

  noteCancelled(scope: Scope): void {
    this.marked.push(scope);
  }

  sweep(): void {
    if (this.marked.length === 0) return;
    reserveStack();
    // Marking a child adds it to the list.
    for (const { children } of this.marked) children?.forEach((child) => child.markCancelled());
    const cancelled = this.marked;
    this.marked = [];
    for (const fork of queuedForksOf(cancelled)) fork.abandon();
    for (const scope of cancelled) scope.abortSignal();
  }

  sweepSoon(): void {
    this.tendSoon();
  }

  /** No other worker can run what this may be waiting for, so the job's forks go first. */
  block(blocker: ManagedBlocker): void {
    const scope = context.liveScope;
    while (scope !== undefined && this.runNextOf(scope.job)) if (blocker.isReleasable()) return;
    blockUntilReleased(blocker);
  }

  cleanUpOnExit(): () => void {
    return ignore;
  }

  countSuspended(): void {
    this.yieldToMicrotasks();
  }

  yieldToMicrotasks(): void {
    this.microtasksAreDue = true;
  }

  // There is no thief to tell, and no loop to go back to.
  recall(): void {}
  afterResuming(): void {}

  private runNextOf(job: number): boolean {
    reserveStack();
    const newest = forkStack.newest();
    const isOfJob = (fork: Fork): boolean => fork.scope.job === job;
    const fork = newest === undefined || isOfJob(newest) ? newest : forkStack.toArray().findLast(isOfJob);
    if (fork?.dequeue()) fork.execute();
    return fork !== undefined;
  }

  /** For a task that has gone on after an `await`, with no call of ours beneath it. */
  private tendSoon(): void {
    if (this.isTended) return;
    this.isTended = true;
    soon(() => {
      this.isTended = false;
      this.runWithForks(ignore);
    });
  }
}

/** Of scopes that are cancelled. The search ends with the last, or a deep tree would take quadratic time. */
function queuedForksOf(scopes: Scope[]): Fork[] {
  const count = scopes.reduce(
    (sum, { pending, hasFinished, children }) => sum + pending - Number(!hasFinished) - (children?.size ?? 0),
    0,
  );
  const found: Fork[] = [];
  // It drops the dead entries at the top.
  forkStack.newest();
  for (const fork of forkStack.newestFirst()) {
    if (found.length >= count) break;
    if (fork.scope.cancellation !== undefined) found.push(fork);
  }
  return found;
}

let scheduler: LocalScheduler | undefined;

/** The first call makes it this thread's scheduler, for good. */
export function localScheduler(): LocalScheduler {
  return (scheduler ??= new LocalScheduler());
}
