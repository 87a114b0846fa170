import { TimeoutError } from '../../errors';
import { NO_JOB } from '../../memory/pool/worker-status';
import { MAX_DURATION } from '../../options';
import { setTimeout } from '../../platform/time';
import type { WorkerHandle } from '../workers/worker-handle';
import { type JobRecords, ownerOf, type Submission } from './job-records';

/** Milliseconds between looks at a job that is overdue and has not ended. */
const RECHECK = 250;

export interface DeadlineHost {
  readonly supervisor: { readonly workers: readonly WorkerHandle[] };
  readonly jobs: JobRecords;
  /** Takes in the results that have been sent and not yet read. */
  catchUp(): void;
  fail(submissions: readonly Submission[], error: unknown): void;
}

/** Times jobs out, and takes the thread of one that runs on regardless. */
export class Deadlines {
  constructor(
    private readonly host: DeadlineHost,
    private readonly killAfter: number,
  ) {}

  /** The clock runs on after a cancellation too: the timeout is what bounds a task that ignores one. */
  start(submission: Submission): void {
    const { taskName, timeout } = submission.client;
    if (timeout === Infinity) return;
    this.after(timeout, submission, () => {
      const error = new TimeoutError(`${taskName} ran for longer than its timeout of ${timeout} ms.`);
      if (this.killAfter !== Infinity)
        this.after(this.killAfter, submission, () => this.kill(submission, error));
      this.host.fail([submission], error);
    });
  }

  /** For a job that ends in a crash: its timeout still bounds the forks that run on elsewhere. */
  boundOrphans({ job, client: { taskName, timeout } }: Submission): void {
    const delay = timeout + this.killAfter;
    if (delay === Infinity) return;
    const killOrphans = (): void => {
      // Job numbers come round again.
      if (this.host.jobs.has(job)) return;
      const reason = new TimeoutError(
        `A fork of ${taskName} ran on after its job had crashed and timed out.`,
      );
      for (const worker of this.runnersOf(job)) worker.kill(reason);
    };
    setTimeout(killOrphans, Math.min(delay, MAX_DURATION)).unref();
  }

  private runnersOf(job: number): WorkerHandle[] {
    return this.host.supervisor.workers.filter(({ status }) => status.runningJob === job);
  }

  private kill(submission: Submission, reason: TimeoutError): void {
    for (const worker of this.threadsOf(submission)) worker.kill(reason);
    // The owner needs a moment to end the job once its thief is dead.
    this.after(RECHECK, submission, () => this.kill(submission, reason));
  }

  /**
   * The threads that the job's code is on. If it is on none, it awaits, on the worker that started it. While
   * that worker is in another job, this one has had no chance to stop, and the other is not to blame.
   */
  private threadsOf(submission: Submission): WorkerHandle[] {
    const running = this.runnersOf(submission.job);
    if (running.length > 0) return running;
    return this.host.supervisor.workers.filter(
      ({ workerId, status }) => workerId === ownerOf(submission) && status.runningJob === NO_JOB,
    );
  }

  /** Runs `action` after `delay`, unless the job has ended by then, or has a result that is only unread. */
  private after(delay: number, submission: Submission, action: () => void): void {
    const timer = setTimeout(() => {
      this.host.catchUp();
      if (submission.timer === timer) action();
    }, delay);
    // Whether the job keeps the process alive is not for its timer to say: a paused generator doesn't.
    submission.timer = timer.unref();
  }
}
