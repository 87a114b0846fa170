import { CancellationError } from '../../errors';
import { Form } from '../../protocol/forms';
import { Completion } from '../../task/fork/completion';
import { ForkState } from '../../task/fork/fork-state';
import type { AnnouncedTask } from '../workers/announcements';
import type { Client, Submission } from './job-records';

/**
 * A direct call that has been submitted. Await it for the result. Like a Java `Future`, a job that nobody
 * awaits fails quietly.
 *
 * @example
 * ```ts
 * const job: Job<number> = pool.submit(fib, [40], { timeout: 5000 });
 * button.onclick = () => job.cancel();
 * console.log(await job);
 * ```
 */
export interface Job<R> extends Promise<R> {
  /**
   * Rejects the job at once with `CancellationError`. If it has not started it never will, and if it runs it
   * is told. Returns whether the job is now cancelled: false if it had completed.
   */
  cancel(): boolean;
  /** It has a result or an error, or has been cancelled. */
  readonly isDone: boolean;
  /** It was cancelled before it completed: by `cancel`, its signal or `shutdownNow`. */
  readonly isCancelled: boolean;
  /** It has a result. */
  readonly isCompletedNormally: boolean;
  /** It has failed, timed out or been cancelled. */
  readonly isCompletedAbnormally: boolean;
  /** What awaiting it throws, once it has completed abnormally. */
  readonly error: unknown;
}

/**
 * The options of `pool.submit`.
 *
 * @example
 * ```ts
 * pool.submit(render, [scene], { signal: request.signal, timeout: 2000 });
 * ```
 */
export interface JobOptions {
  /** Cancels the job, which then rejects with the signal's reason. */
  readonly signal?: AbortSignal;
  /** Milliseconds from when the task starts. Past them the job rejects with `TimeoutError`. */
  readonly timeout?: number;
}

interface Canceller {
  readonly shutdownReason: CancellationError | undefined;
  cancel(submissions: readonly Submission[], reason: unknown): void;
}

export class DirectJob<R> extends Completion implements Job<R>, Client {
  state = ForkState.Pending;
  value: unknown = undefined;
  /** Set before it is submitted. The job counts as one of its uses until it has ended. */
  callee!: AnnouncedTask;
  /** Until it has ended, or is answered. */
  submission: Submission | undefined = undefined;
  private observer: ((job: never) => void) | undefined = undefined;
  private result: Promise<R> | undefined = undefined;
  private onValue: ((value: never) => void) | undefined = undefined;
  private onError: ((error: unknown) => void) | undefined = undefined;

  constructor(
    private readonly dispatcher: Canceller,
    readonly taskName: string,
    readonly timeout: number,
  ) {
    super();
  }

  /** Withdraws every job that has not started before it tells any that has, or any of their observers. */
  static cancelAll(jobs: readonly DirectJob<unknown>[], reason: unknown): void {
    const open = jobs.filter((job) => job.isOpen);
    if (open.length === 0) return;
    open[0].dispatcher.cancel(
      open.map((job) => job.submission as Submission),
      reason,
    );
    for (const job of open) job.settleAsCancelled(reason);
  }

  /**
   * Resolves to the value of the first job that `isEnough` as it settles, or to `undefined` once all have. It is for jobs that
   * nobody else awaits. `Promise.all` and its kin take fewer than 2^21 promises.
   */
  static untilAll<R>(
    jobs: readonly DirectJob<R>[],
    isEnough: (job: DirectJob<R>) => boolean,
  ): Promise<{ value: unknown } | undefined> {
    return new Promise((resolve) => {
      let open = jobs.length;
      const onSettled = (job: DirectJob<R>): void => {
        if (isEnough(job)) resolve({ value: job.value });
        else if (--open === 0) resolve(undefined);
      };
      if (open === 0) resolve(undefined);
      for (const job of jobs) job.observe(onSettled);
    });
  }

  /** Calls `observer`, which must not throw, once the job is done. The latest is called first. */
  observe(observer: (job: DirectJob<R>) => void): void {
    if (this.isDone) return observer(this);
    const earlier = this.observer as typeof observer | undefined;
    this.observer = earlier === undefined ? observer : () => (observer(this), earlier(this));
  }

  /** For a job that is done. */
  get outcome(): PromiseSettledResult<R> {
    const { value } = this;
    return this.state === ForkState.Succeeded
      ? { status: 'fulfilled', value: value as R }
      : { status: 'rejected', reason: value };
  }

  get modeFlags(): number {
    return Form.Spread;
  }

  get [Symbol.toStringTag](): string {
    return 'Job';
  }

  /** Made on demand, so that a job nobody awaits raises no unhandled rejection. */
  get promise(): Promise<R> {
    return (this.result ??= new Promise((resolve, reject) => {
      this.onValue = resolve;
      this.onError = reject;
      if (this.isDone) this.settlePromise();
    }));
  }

  then<A = R, B = never>(
    onValue?: ((value: R) => A | PromiseLike<A>) | null,
    onError?: ((error: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    return this.promise.then(onValue, onError);
  }

  catch<B = never>(onError?: ((error: unknown) => B | PromiseLike<B>) | null): Promise<R | B> {
    return this.promise.catch(onError);
  }

  finally(onSettled?: (() => void) | null): Promise<R> {
    return this.promise.finally(onSettled);
  }

  cancel(): boolean {
    if (this.isOpen) DirectJob.cancelAll([this], new CancellationError(`${this.taskName} was cancelled.`));
    return this.isCancelled;
  }

  /** For a job that the dispatcher has cancelled, or never had. */
  settleAsCancelled(reason: unknown): void {
    this.settle(ForkState.Cancelled, reason);
  }

  resolve(_key: number, value: unknown): void {
    this.settle(ForkState.Succeeded, value);
  }

  reject(_key: number, error: unknown): void {
    // By identity, as a task may throw a CancellationError of its own.
    const wasCalledOff = error instanceof CancellationError && error === this.dispatcher.shutdownReason;
    this.settle(wasCalledOff ? ForkState.Cancelled : ForkState.Failed, error);
  }

  ended(): void {
    this.callee.uses--;
    this.submission = undefined;
  }

  /** False from when its outcome is decided, which the user's code may see a moment before it is done. */
  private get isOpen(): boolean {
    return this.submission?.isAnswered === false;
  }

  private settle(state: ForkState, value: unknown): void {
    if (this.isDone) return;
    this.state = state;
    this.value = value;
    this.submission = undefined;
    this.settlePromise();
    this.observer?.(this as never);
  }

  private settlePromise(): void {
    if (this.state === ForkState.Succeeded) this.onValue?.(this.value as never);
    else this.onError?.(this.value);
  }
}
