import type { Packet } from '../codec/format/format';
import { explainLoss } from '../codec/format/lost-members';
import { transferListOf } from '../codec/packet';
import { CancellationError, WorkerCrashError } from '../errors';
import { PoolMemory } from '../memory/pool/pool-memory';
import { UNCLAIMED } from '../memory/pool/submission-ring';
import { Attention } from '../memory/pool/worker-status';
import { soon } from '../platform/microtasks';
import { clearTimeout } from '../platform/time';
import { carrierOf, Form } from '../protocol/forms';
import type { Parcel } from '../protocol/messages';
import { Report } from '../protocol/reports';
import { inSourceOrder } from './drain-order';
import { type DeadlineHost, Deadlines } from './jobs/deadlines';
import { type Client, JobRecords, ownerOf, Place, type Submission } from './jobs/job-records';
import { hasJobSubscribers, JobEvents } from './jobs/job-events';
import { Lanes } from './lanes/lanes';
import { OpenStreams } from './lanes/open-streams';
import { Payloads } from './lanes/payloads';
import { Timings } from './jobs/timings';
import type { PoolSettings } from './options';
import { Supervisor } from './workers/supervisor';
import type { WorkerHandle } from './workers/worker-handle';

/** Results are emitted after about this many bytes from each worker, so that they die young and in a cache. */
const PORTION = 128 << 10;

export interface DispatcherListener {
  /** There may be work where there was none, or none where there was some. */
  changed(): void;
  /** A failure that has no job to reject. */
  strayFailure(error: unknown): void;
}

/** Follows each job from its submission to its end: a result, a cancellation, a timeout or a crash. */
export class Dispatcher implements DeadlineHost {
  readonly memory = PoolMemory.allocate();
  readonly jobs = new JobRecords(this.memory.jobs);
  readonly supervisor: Supervisor;
  readonly lanes: Lanes;
  readonly streams = new OpenStreams();
  readonly payloads: Payloads;
  readonly timings: Timings | undefined;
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
    const { jobs } = this;
    this.supervisor = new Supervisor(settings, this.memory, {
      report: (worker, kind, job, value, bytes) => this.report(worker, kind, job, value, bytes),
      workerEnded: (worker, error) => this.workerEnded(worker, error),
      giveUp: (error, task) => this.giveUp(error, task),
      strayFailure: (error) => listener.strayFailure(error),
      changed: () => listener.changed(),
      get hasWork() {
        return jobs.size > 0;
      },
    });
    this.payloads = new Payloads(this.memory.payloads, this.supervisor.announcements);
    this.lanes = new Lanes(this.memory, this.payloads);
    this.timings = settings.recordTiming ? new Timings() : undefined;
    this.deadlines = new Deadlines(this, settings.killAfter);
  }

  /** Opens a job with a copy of the value, for the client to queue. `root` names the value in a `SerializationError`. */
  open(client: Client, key: number, value: unknown, root: string): Submission {
    const submission = this.jobs.open(client, key);
    try {
      this.lastWeight = this.payloads.store(submission, value, root);
    } catch (error) {
      this.jobs.close(submission, false);
      this.failedCount++;
      throw error;
    }
    this.prepare(submission);
    if (this.supervisor.isShort) this.supervisor.staff();
    return submission;
  }

  /** Submits a call that only this worker may run. */
  direct(worker: WorkerHandle, client: Client, args: Packet): Submission {
    const submission = this.jobs.open(client, 0);
    submission.form = Form.Parcel | Form.ReportStart;
    submission.place = Place.Worker;
    submission.parcel = args;
    this.prepare(submission);
    this.assign(submission, worker);
    return submission;
  }

  /** Their clients hear nothing more. Those that have not started never will; the others are told. */
  cancel(submissions: readonly Submission[], reason?: unknown): void {
    const published: JobEvents[] = [];
    for (const { isAnswered, events } of submissions) if (events && !isAnswered) published.push(events);
    this.withdraw(submissions);
    const running = submissions.filter(({ isAnswered, place }) => !isAnswered && place !== Place.Free);
    // Only now, or a worker that stops at once would start one of the others.
    for (const submission of running) {
      submission.isAnswered = true;
      this.markCancelled(submission.job);
    }
    if (running.length > 0) this.supervisor.alertAll(Attention.Cancellation);
    for (const events of published) events.error(reason ?? new CancellationError('The job was cancelled.'));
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
    this.streams.flush();
  }

  /** Takes in what the workers have sent, and gives how many things that was. */
  drain(portion = PORTION): number {
    let count = 0;
    const { workers } = this.supervisor;
    const toRead = portion === Infinity || this.jobs.size < 2 ? workers : inSourceOrder(workers, this.jobs);
    for (const worker of toRead) count += worker.drain(portion);
    this.lanes.refill();
    this.streams.flush();
    return count;
  }

  catchUp(): void {
    this.drain(Infinity);
    this.listener.changed();
  }

  private markCancelled(job: number): void {
    this.memory.jobs.cancel(job);
    this.memory.cancellations.push(job);
  }

  private assign(submission: Submission, worker: WorkerHandle): void {
    const { job, client, form, parcel } = submission;
    submission.owner = worker.workerId;
    worker.mailbox.send({ type: 'call', job, task: client.callee.task, form, args: parcel as Packet });
    this.memory.workers.signal();
  }

  private prepare(submission: Submission): void {
    const { taskName, timeout, modeFlags } = submission.client;
    submission.form |= modeFlags;
    this.timings?.submitted(submission);
    if (hasJobSubscribers()) submission.events = new JobEvents(taskName);
    if (timeout !== Infinity || submission.events !== undefined) submission.form |= Form.ReportStart;
  }

  private report(worker: WorkerHandle, kind: Report, job: number, value: unknown, bytes: number): void {
    const submission = this.jobs.get(job);
    if (kind > Report.Error) return this.progress(worker, kind, submission, value, bytes);
    const { client, key, isAnswered, events } = submission;
    if (kind === Report.Error && value instanceof WorkerCrashError) this.orphanForks(submission);
    this.end(submission);
    if (isAnswered) return;
    if (kind === Report.Error) return this.reject(client, key, events, value);
    this.completedCount++;
    events?.result(value);
    client.resolve(key, value, bytes);
  }

  private progress(
    worker: WorkerHandle,
    kind: Report,
    submission: Submission,
    value: unknown,
    bytes: number,
  ): void {
    if (kind === Report.Started) this.started(submission);
    else if (kind === Report.WantsParcel) this.sendParcel(worker, submission);
    else if (kind === Report.ValueRead) this.payloads.freeBlock(submission);
    else if (kind === Report.StartedAt) this.timings?.started(submission, value as number);
    else if (kind === Report.EndedAt) this.timings?.ended(submission, value as number);
    else if (kind === Report.UnreadableYield) this.fail([submission], value);
    else if (!submission.isAnswered) submission.client.yielded?.(submission, value, bytes);
  }

  private reject(client: Client, key: number, events: JobEvents | undefined, error: unknown): void {
    this.failedCount++;
    explainLoss(error, () => this.supervisor.announcements.textOf(client.callee.task));
    events?.error(error);
    client.reject(key, error);
  }

  private end(submission: Submission): void {
    const { client } = submission;
    if (submission.timer !== undefined) clearTimeout(submission.timer);
    submission.timer = submission.events = undefined;
    submission.queue?.forget(submission);
    if (carrierOf(submission.form) !== Form.Number) this.payloads.release(submission);
    this.jobs.close(submission, submission.isAnswered);
    client.ended?.(submission);
  }

  private sendParcel(worker: WorkerHandle, submission: Submission): void {
    const parcel = submission.parcel as Parcel;
    submission.parcel = undefined;
    worker.mailbox.send({ type: 'parcel', parcel }, transferListOf(parcel));
    worker.status.notify();
    this.memory.workers.signal();
  }

  private started(submission: Submission): void {
    submission.parcel = undefined;
    this.deadlines.start(submission);
    if (!submission.isAnswered) submission.events?.start();
  }

  private workerEnded(worker: WorkerHandle, error: Error): number {
    const { workerId, index, status } = worker;
    this.lanes.releasePermitsOf(workerId);
    const isHeld = (submission: Submission): boolean => ownerOf(submission) === workerId;
    const held = this.jobs.filter(isHeld);
    // A call for this worker that it had not started goes to its successor, unless that would fare no better.
    const unstarted = held.filter(({ queue, parcel }) => queue === undefined && parcel !== undefined);
    if (worker.hasReported || held.length > unstarted.length) {
      for (const submission of unstarted) {
        if (!submission.isAnswered && submission.client.callee.task !== status.loadingTask)
          this.assign(submission, this.supervisor.regulars()[index]);
      }
    }
    const lost = held.filter(isHeld);
    const clients = lost
      .filter(({ isAnswered }) => !isAnswered)
      .map(({ client, key, events }) => ({ client, key, events }));
    for (const submission of lost) {
      this.orphanForks(submission);
      this.end(submission);
    }
    for (const { client, key, events } of clients) this.reject(client, key, events, error);
    soon(() => this.streams.flush());
    return lost.length;
  }

  /** Forks stolen from a dead worker outlive their job. They must not pass for forks of the next in its row. */
  private orphanForks(submission: Submission): void {
    if (!submission.isAnswered) this.markCancelled(submission.job);
    submission.isAnswered = true;
    this.deadlines.boundOrphans(submission);
  }

  private giveUp(error: Error, task: number | undefined): void {
    const isMeant = (submission: Submission): boolean =>
      task === undefined || submission.client.callee.task === task;
    this.fail(
      this.jobs.filter((submission) => ownerOf(submission) === UNCLAIMED && isMeant(submission)),
      error,
    );
  }
}
