import { NO_JOB } from '../memory/pool/worker-status';
import { watchEnterWith } from '../platform/caller-context';
import { type ContinuationListener, ContinuationTracker } from '../platform/threads/continuations';
import { context, type Scope } from '../task/scope';
import type { WorkerScheduler } from './scheduler';

/** Gives a task its scope back after an `await`, and in the callbacks of its timers and I/O. */
export class ScopeFollower implements ContinuationListener<Scope> {
  private readonly tracker = new ContinuationTracker<Scope>(this);
  /** What was current around each callback that is nested in another, as one of an `AsyncResource` may be. */
  private readonly outer: (Scope | undefined)[] = [];
  private depth = 0;
  private outermost: Scope | undefined = undefined;

  constructor(private readonly scheduler: WorkerScheduler) {
    context.carriesAll = !this.tracker.hasHooks;
    // The loop starts nothing more in that context.
    watchEnterWith(() => scheduler.yieldToMicrotasks());
  }

  carry<R>(scope: Scope, body: () => R): R {
    return this.tracker.carry(scope, body);
  }

  /** No `leave` will follow, so the loop is woken to see to whatever the task may be about to fork. */
  lookUp(): Scope | undefined {
    const scope = this.tracker.lookUp();
    if (scope !== undefined) this.scheduler.worker.wake();
    return scope;
  }

  current(): Scope | undefined {
    return context.scope;
  }

  enter(scope: Scope): void {
    const outer = context.enter(scope);
    if (this.depth++ > 0) {
      this.outer.push(outer);
    } else {
      this.outermost = outer;
      this.scheduler.resumedScope = scope;
    }
    // A callback that has outlived its job runs under a number that may be another job's by now.
    if (scope.hasEnded) context.status.runningJob = NO_JOB;
  }

  leave(): void {
    if (--this.depth > 0) return void context.enter(this.outer.pop());
    const { scheduler } = this;
    context.enter(this.outermost);
    scheduler.resumedScope = this.outermost = undefined;
    if (scheduler.publisher.queuedCount === 0) return;
    // The task awaits again, and the next callback on this thread may be a long one.
    scheduler.publish(true);
    scheduler.worker.wake();
  }

  /** The continuations of jobs that have ended may be pending too. Without hooks they find no scope, which is as good. */
  onBurst(scope: Scope): boolean {
    scope.task.awaitsOften = this.tracker.canCarry;
    return scope.isCarried && !scope.hasEnded && this.scheduler.watched.size === 1;
  }

  /** The status goes on showing the job. */
  hide(): void {
    context.scope = this.scheduler.resumedScope = undefined;
    context.freeForks = 0;
  }

  watchClosely(): void {
    this.tracker.watchClosely();
  }
}
