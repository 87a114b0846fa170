import { TimeoutError } from '../errors';
import { NO_JOB } from '../memory/worker-board';
import { MAX_DURATION } from '../options';
import { setTimeout } from '../platform/time';
import type { Ledger, Submission } from './ledger';
import type { Member } from './member';
import { ownerOf } from './submission-queue';

/** Milliseconds between looks at a job that is overdue and has not ended. */
const RECHECK = 250;

export interface DeadlineHost {
  readonly crew: { readonly members: readonly Member[] };
  readonly ledger: Ledger;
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
      if (this.host.ledger.filter((submission) => submission.job === job).length > 0) return;
      const reason = new TimeoutError(
        `A fork of ${taskName} ran on after its job had crashed and timed out.`,
      );
      for (const member of this.runnersOf(job)) member.kill(reason);
    };
    setTimeout(killOrphans, Math.min(delay, MAX_DURATION)).unref();
  }

  private runnersOf(job: number): Member[] {
    return this.host.crew.members.filter(({ board }) => board.runningJob === job);
  }

  private kill(submission: Submission, reason: TimeoutError): void {
    for (const member of this.threadsOf(submission)) member.kill(reason);
    // The owner needs a moment to end the job once its thief is dead.
    this.after(RECHECK, submission, () => this.kill(submission, reason));
  }

  /**
   * The threads that the job's code is on. If it is on none, it awaits, on the worker that started it. While
   * that worker is in another job, this one has had no chance to stop, and the other is not to blame.
   */
  private threadsOf(submission: Submission): Member[] {
    const running = this.runnersOf(submission.job);
    if (running.length > 0) return running;
    return this.host.crew.members.filter(
      ({ ticket, board }) => ticket === ownerOf(submission) && board.runningJob === NO_JOB,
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
