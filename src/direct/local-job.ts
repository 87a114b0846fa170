import { type LaneSink, timedOut } from '../flow/executor';
import type { WeighedCopy } from '../flow/weighed-copy';
import { now } from '../platform/time';
import { neverCompleted, type TaskDefinition } from '../task/definition/definition';
import { isFailure, Outcome } from '../task/outcome';
import { Scope, type ScopeOwner } from '../task/scope';
import { localScheduler } from './local-scheduler';

export interface JobHost extends Pick<LaneSink, 'resolve' | 'reject' | 'yield'> {
  readonly task: TaskDefinition;
  readonly timeout: number;
  readonly allowance: number;
  /** A result or a yield, in the form in which it is reported. Throws `SerializationError`. */
  copy(value: unknown, root: string): WeighedCopy;
  /** The same for whatever was thrown. */
  copyThrown(error: unknown): unknown;
  /** The job's code has ended. That comes after its outcome, and long after if it has timed out. */
  ended?(): void;
  /** Calls `resume` once what has been reported is flushed. */
  resumeInTurn(resume: () => void): void;
}

let jobCount = 0;

/** One value with all its forks, run on the calling thread. Its host hears one outcome, unless it cancels it. */
export class LocalJob implements ScopeOwner {
  readonly isFork = false;
  protected readonly scheduler = localScheduler();
  protected readonly ownScope: Scope;
  protected isAnswered = false;
  private deadline = Infinity;
  private timer: ReturnType<typeof setTimeout> | undefined = undefined;

  constructor(
    protected readonly host: JobHost,
    protected readonly key: number,
  ) {
    this.ownScope = new Scope(jobCount++, host.task, this);
  }

  /**
   * No timer fires while a task computes, so its checks for cancellation read the clock. The timer is for a task
   * that awaits. It is the global one, so that a test's fake timers drive it together with the task's own.
   */
  start(args: unknown[]): void {
    const { timeout } = this.host;
    if (timeout !== Infinity) {
      this.deadline = now() + timeout;
      this.scheduler.deadlineChecks.set(this.ownScope.job, () => this.checkDeadline());
    }
    this.call(args);
    if (timeout !== Infinity && !this.isAnswered) this.timer = setTimeout(() => this.timeOut(), timeout);
  }

  cancel(): void {
    this.markAnswered();
    this.ownScope.cancel();
  }

  suspended(): void {}

  settled({ outcome, task }: Scope): void {
    if (task.kind === 'completer' && isFailure(outcome)) this.ownScope.cancel();
  }

  ended(scope: Scope): void {
    if (this.timer === undefined) this.checkDeadline();
    if (!this.isAnswered) this.answer(scope);
    this.host.ended?.();
  }

  wantsCancelled(): boolean {
    return this.isAnswered;
  }

  protected call(args: unknown[]): void {
    this.scheduler.runWithForks(() => this.ownScope.run(({ run }) => run(...args), undefined));
  }

  private answer({ outcome, value, task, strayFailure, cancellation }: Scope): void {
    this.markAnswered();
    if (isFailure(outcome)) this.fail(value);
    else if (strayFailure !== undefined) this.fail(strayFailure.error);
    else if (outcome === Outcome.None) this.fail(cancellation ?? neverCompleted(task));
    else this.succeed(value);
  }

  private succeed(result: unknown): void {
    let copy;
    try {
      copy = this.host.copy(result, 'result');
    } catch (error) {
      return this.host.reject(this.key, this.host.copyThrown(error));
    }
    this.host.resolve(this.key, copy.value, copy.bytes);
  }

  private fail(error: unknown): void {
    const { explain } = this.host.task;
    this.host.reject(this.key, this.host.copyThrown(explain ? explain(error) : error));
  }

  private checkDeadline(): void {
    if (this.deadline !== Infinity && now() > this.deadline) this.timeOut();
  }

  private timeOut(): void {
    if (this.isAnswered) return;
    const { task, timeout } = this.host;
    this.fail(timedOut(task.name, timeout));
    this.cancel();
  }

  private markAnswered(): void {
    this.isAnswered = true;
    if (this.deadline === Infinity) return;
    this.scheduler.deadlineChecks.delete(this.ownScope.job);
    clearTimeout(this.timer);
  }
}
