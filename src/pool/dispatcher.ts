import { type Packet, transferListOf } from '../codec/packet';
import { CancellationError, WorkerCrashError } from '../errors';
import { PoolMemory } from '../memory/pool-memory';
import { UNCLAIMED } from '../memory/submission-ring';
import { Attention } from '../memory/worker-board';
import { soon } from '../platform/continuations';
import { clearTimeout } from '../platform/time';
import { Form, placeOf, Report } from '../worker/protocol';
import { Crew } from './crew';
import { type DeadlineHost, Deadlines } from './deadlines';
import { Lanes } from './lanes';
import { type Client, Ledger, Place, type Submission } from './ledger';
import type { Member } from './member';
import type { PoolSettings } from './options';
import { Payloads } from './payloads';
import { ownerOf, type SubmissionQueue } from './submission-queue';
import { isTraced, Trace } from './tracing';

export interface DispatcherListener {
  /** There may be work where there was none, or none where there was some. */
  changed(): void;
  /** A failure that has no job to reject. */
  strayFailure(error: unknown): void;
}

/** Follows each job from its submission to its end: a result, a cancellation, a timeout or a crash. */
export class Dispatcher implements DeadlineHost {
  readonly memory = PoolMemory.allocate();
  readonly ledger = new Ledger(this.memory.jobs);
  readonly crew: Crew;
  readonly lanes: Lanes;
  readonly payloads: Payloads;
  /** What `shutdownNow` rejects jobs with. */
  shutdownReason: CancellationError | undefined;
  completedCount = 0;
  failedCount = 0;
  /** The weight in bytes of the value that was submitted last. */
  lastWeight = 0;
  private readonly deadlines: Deadlines;

  constructor(
    readonly settings: PoolSettings,
    readonly listener: DispatcherListener,
  ) {
    const { ledger } = this;
    this.crew = new Crew(settings, this.memory, {
      report: (member, kind, job, value, bytes) => this.report(member, kind, job, value, bytes),
      workerEnded: (member, error) => this.workerEnded(member, error),
      giveUp: (error, task) => this.giveUp(error, task),
      strayFailure: (error) => listener.strayFailure(error),
      changed: () => listener.changed(),
      get hasWork() {
        return ledger.size > 0;
      },
    });
    this.payloads = new Payloads(this.memory.payloads, this.crew.bulletin);
    this.lanes = new Lanes(this.memory, this.crew.bulletin, this.payloads);
    this.deadlines = new Deadlines(this, settings.killAfter);
  }

  /** Copies the value and queues it. `root` names the value in a `SerializationError`. */
  submit(
    queue: SubmissionQueue,
    client: Client,
    key: number,
    target: number,
    value: unknown,
    root: string,
  ): Submission {
    const submission = this.ledger.open(client, key);
    try {
      this.lastWeight = this.payloads.store(submission, value, root);
    } catch (error) {
      this.ledger.close(submission, false);
      this.failedCount++;
      throw error;
    }
    submission.target = target;
    this.prepare(submission);
    if (!queue.add(submission)) this.lanes.noteBacklog(queue);
    if (this.crew.isShort) this.crew.staff();
    return submission;
  }

  /** Submits a call that only this worker may run. */
  direct(member: Member, client: Client, task: number, args: Packet): Submission {
    const submission = this.ledger.open(client, 0);
    submission.form = Form.Parcel | Form.ReportStart;
    submission.place = Place.Worker;
    submission.target = task;
    submission.parcel = args;
    this.prepare(submission);
    this.assign(submission, member);
    return submission;
  }

  /** Their clients hear nothing more. Those that have not started never will; the others are told. */
  cancel(submissions: readonly Submission[], reason?: unknown): void {
    const traces = submissions.flatMap(({ isAnswered, trace }) => (isAnswered || !trace ? [] : [trace]));
    this.withdraw(submissions);
    const running = submissions.filter(({ isAnswered, place }) => !isAnswered && place !== Place.Free);
    // Only now, or a worker that stops at once would start one of the others.
    for (const submission of running) {
      submission.isAnswered = true;
      this.memory.jobs.cancel(submission.job);
    }
    if (running.length > 0) this.crew.alertAll(Attention.Cancellation);
    for (const trace of traces) trace.error(reason ?? new CancellationError('The job was cancelled.'));
  }

  /** Ends those that no worker has, and gives their keys. Their clients hear no outcome. */
  withdraw(submissions: readonly Submission[]): number[] {
    const keys: number[] = [];
    for (const submission of submissions) {
      if (submission.isAnswered || !submission.queue?.withdraw(submission)) continue;
      keys.push(submission.key);
      this.end(submission);
    }
    this.listener.changed();
    return keys;
  }

  /** Cancels them all, and only then tells their clients, whose code may submit more. */
  fail(submissions: readonly Submission[], error: unknown): void {
    const clients = submissions
      .filter(({ isAnswered }) => !isAnswered)
      .map(({ client, key }) => ({ client, key }));
    this.cancel(submissions, error);
    if (error !== this.shutdownReason) this.failedCount += clients.length;
    for (const { client, key } of clients) client.reject(key, error);
    this.lanes.flush();
  }

  /** Takes in what the workers have sent, and gives how many things that was. */
  drain(): number {
    let count = 0;
    for (const member of this.crew.members) count += member.drain();
    this.lanes.refill();
    this.lanes.flush();
    return count;
  }

  catchUp(): void {
    this.drain();
    this.listener.changed();
  }

  private assign(submission: Submission, member: Member): void {
    const { job, target, form, parcel } = submission;
    submission.owner = member.ticket;
    member.mail({ type: 'call', job, task: target, form, args: parcel as Packet });
    this.memory.workers.signal();
  }

  private prepare(submission: Submission): void {
    const { taskName, timeout } = submission.client;
    if (isTraced()) submission.trace = new Trace(taskName);
    if (timeout !== Infinity || submission.trace !== undefined) submission.form |= Form.ReportStart;
  }

  private report(member: Member, kind: Report, job: number, value: unknown, bytes: number): void {
    const submission = this.ledger.get(job);
    if (kind > Report.Error) return this.progress(member, kind, submission, value, bytes);
    const { client, key, isAnswered, trace } = submission;
    if (kind === Report.Error && value instanceof WorkerCrashError) this.orphanForks(submission);
    this.end(submission);
    if (isAnswered) return;
    if (kind === Report.Error) return this.reject(client, key, trace, value);
    this.completedCount++;
    trace?.result(value);
    client.resolve(key, value, bytes);
  }

  private progress(
    member: Member,
    kind: Report,
    submission: Submission,
    value: unknown,
    bytes: number,
  ): void {
    if (kind === Report.Started) this.started(submission);
    else if (kind === Report.WantsParcel) this.sendParcel(member, submission);
    else if (kind === Report.UnreadableYield) this.fail([submission], value);
    else if (!submission.isAnswered) submission.client.yielded?.(submission, value, bytes);
  }

  private reject(client: Client, key: number, trace: Trace | undefined, error: unknown): void {
    this.failedCount++;
    trace?.error(error);
    client.reject(key, error);
  }

  private end(submission: Submission): void {
    const { client } = submission;
    if (submission.timer !== undefined) clearTimeout(submission.timer);
    submission.timer = submission.trace = undefined;
    submission.queue?.forget(submission);
    if (placeOf(submission.form) !== Form.Number) this.payloads.release(submission);
    this.ledger.close(submission, submission.isAnswered);
    client.ended?.(submission);
  }

  private sendParcel(member: Member, submission: Submission): void {
    const packet = submission.parcel as Packet;
    submission.parcel = undefined;
    member.mail({ type: 'parcel', packet }, transferListOf(packet));
    this.memory.workers.signal();
  }

  private started(submission: Submission): void {
    submission.parcel = undefined;
    this.deadlines.start(submission);
    if (!submission.isAnswered) submission.trace?.start();
  }

  private workerEnded(member: Member, error: Error): number {
    const { ticket, index, board } = member;
    this.lanes.releasePermitsOf(ticket);
    const isHeld = (submission: Submission): boolean => ownerOf(submission) === ticket;
    const held = this.ledger.filter(isHeld);
    // A call for this worker that it had not started goes to its successor, unless that would fare no better.
    const unstarted = held.filter(({ queue, parcel }) => queue === undefined && parcel !== undefined);
    if (member.hasReported || held.length > unstarted.length) {
      for (const submission of unstarted) {
        if (!submission.isAnswered && submission.target !== board.loadingTask)
          this.assign(submission, this.crew.regulars()[index]);
      }
    }
    const lost = held.filter(isHeld);
    const clients = lost
      .filter(({ isAnswered }) => !isAnswered)
      .map(({ client, key, trace }) => ({ client, key, trace }));
    for (const submission of lost) {
      this.orphanForks(submission);
      this.end(submission);
    }
    for (const { client, key, trace } of clients) this.reject(client, key, trace, error);
    soon(() => this.lanes.flush());
    return lost.length;
  }

  /** Forks stolen from a dead worker outlive their job. They must not pass for forks of the next in its row. */
  private orphanForks(submission: Submission): void {
    if (!submission.isAnswered) this.memory.jobs.cancel(submission.job);
    submission.isAnswered = true;
    this.deadlines.boundOrphans(submission);
  }

  private giveUp(error: Error, task: number | undefined): void {
    const isMeant = (submission: Submission): boolean =>
      task === undefined || this.lanes.taskOf(submission.target) === task;
    this.fail(
      this.ledger.filter((submission) => ownerOf(submission) === UNCLAIMED && isMeant(submission)),
      error,
    );
  }
}
