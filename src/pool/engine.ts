import { pack } from '../codec/packet';
import type { LaneSink, LaneSpec } from '../flow/executor';
import { NO_JOB } from '../memory/pool/worker-status';
import { captureContext } from '../platform/caller-context';
import { countSent } from '../platform/threads/garbage';
import { guarded } from '../platform/threads/guards';
import { warn } from '../platform/threads/output';
import { checkOutsidePool } from '../task/current-worker';
import type { TaskDefinition } from '../task/definition/definition';
import { Dispatcher } from './dispatcher';
import { DirectJob, type JobOptions } from './jobs/job';
import { QueueLimit } from './jobs/queue-limit';
import { Signals } from './jobs/signals';
import { Lifecycle, shutDownError } from './lifecycle';
import { startTrace, type Trace } from './trace/trace';
import type { PoolSettings } from './options';
import { StreamLane } from './stream-lane';

/** For a call that `checkRoom` has found room for. The failure of an `unawaited` one goes to `onError`. */
type Admission = 'awaited' | 'unawaited';

/** What is behind a `ForkJoinPool` once it is used: turns calls into jobs, and streams into lanes. */
export class Engine {
  readonly dispatcher: Dispatcher;
  readonly lifecycle: Lifecycle;
  private readonly queueLimit: QueueLimit | undefined;
  private readonly signals = new Signals<DirectJob<unknown>>((jobs, reason) =>
    DirectJob.cancelAll(jobs, reason),
  );

  constructor(private readonly settings: PoolSettings) {
    this.dispatcher = new Dispatcher(settings, {
      changed: () => this.lifecycle.changed(),
      // In a context of its own: an `enterWith` there must not reach what the pool runs next.
      strayFailure: (error) => captureContext()(() => this.reportError(error)),
    });
    this.lifecycle = new Lifecycle(this.dispatcher);
    if (settings.maxQueueSize !== Infinity)
      this.queueLimit = new QueueLimit(settings.maxQueueSize, () => this.countIdle());
  }

  /** Whatever goes wrong rejects the job. */
  call<R>(
    task: TaskDefinition,
    args: readonly unknown[],
    options?: JobOptions,
    admission?: Admission,
  ): DirectJob<R> {
    const job = this.newJob<R>(task, options?.timeout ?? Infinity, admission === 'unawaited');
    const signal = options?.signal;
    if (signal?.aborted) {
      job.settleAsCancelled(signal.reason);
      return job;
    }
    try {
      this.checkOpen();
      if (admission === undefined) this.queueLimit?.checkRoom(1);
      this.queue(job, task, args);
      this.queueLimit?.add(job);
      this.lifecycle.submitted();
      if (signal !== undefined) this.watch(job, signal);
    } catch (error) {
      job.reject(0, error);
    }
    return job;
  }

  /** One job for each of the regular workers. */
  broadcast<R>(task: TaskDefinition, args: readonly unknown[]): DirectJob<R>[] {
    const { dispatcher } = this;
    this.checkOpen();
    const packet = pack(args, task.name, 'args');
    const { announcements } = dispatcher.supervisor;
    const callee = announcements.task(task);
    // A getter in the arguments may have shut the pool down.
    this.checkOpen();
    countSent(packet.shared);
    this.lifecycle.changed();
    return dispatcher.supervisor.regulars().map((worker) => {
      const job = this.newJob<R>(task, Infinity, false);
      job.callee = callee;
      callee.uses++;
      job.observe(() => (announcements.workersHoldState ||= job.isCompletedNormally));
      job.submission = dispatcher.direct(worker, job, packet);
      return job;
    });
  }

  openLane(spec: LaneSpec, sink: LaneSink): StreamLane {
    this.checkOpen();
    return new StreamLane(this.dispatcher, this.lifecycle, spec, sink);
  }

  checkOpen(): void {
    checkOutsidePool('A pool');
    if (this.lifecycle.isShutdown) throw shutDownError();
  }

  /** Throws unless the pool can take this many more calls. */
  checkRoom(count: number): void {
    this.checkOpen();
    this.dispatcher.jobs.checkRoom(count);
    this.queueLimit?.checkRoom(count);
  }

  recycle(): Promise<void> {
    this.checkOpen();
    return this.lifecycle.recycle();
  }

  startTrace(): Trace {
    checkOutsidePool('A pool');
    return startTrace(this.dispatcher.memory, this.dispatcher.supervisor);
  }

  /** Those that have yet to start count too. */
  private countIdle(): number {
    const { workers } = this.dispatcher.supervisor;
    const busy = workers.filter(({ status }) => status.runningJob !== NO_JOB && !status.isRetiring);
    return this.settings.parallelism - busy.length;
  }

  private queue(job: DirectJob<unknown>, task: TaskDefinition, args: readonly unknown[]): void {
    const { dispatcher } = this;
    job.callee = dispatcher.supervisor.announcements.task(task);
    job.callee.uses++;
    try {
      job.submission = dispatcher.open(job, 0, args, 'args');
    } catch (error) {
      job.callee.uses--;
      throw error;
    }
    dispatcher.lanes.add(dispatcher.lanes.calls, job.submission);
  }

  private watch(job: DirectJob<unknown>, signal: AbortSignal): void {
    // A getter in the arguments may have aborted it.
    if (signal.aborted) DirectJob.cancelAll([job], signal.reason);
    else job.observe(this.signals.watch(job, signal));
  }

  private newJob<R>(task: TaskDefinition, timeout: number, reportsFailure: boolean): DirectJob<R> {
    const job = new DirectJob<R>(this.dispatcher, task.name, timeout);
    if (!reportsFailure && this.settings.afterExecute === undefined) return job;
    const inCallerContext = captureContext();
    job.observe(({ outcome }) =>
      inCallerContext(() => {
        if (reportsFailure && outcome.status === 'rejected' && !job.isCancelled)
          this.reportError(outcome.reason);
        guarded(
          () => this.settings.afterExecute?.call(undefined, outcome),
          (error) => this.reportError(error),
        );
      }),
    );
    return job;
  }

  private reportError(error: unknown): void {
    guarded(() => this.settings.onError.call(undefined, error), warn);
  }
}
