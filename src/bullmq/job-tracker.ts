import { randomUUID } from 'node:crypto';
import { Queue, QueueEvents } from 'bullmq';
import { RejectedExecutionError } from '../errors';
import { messageOf } from '../options';
import { clearTimeout, setTimeout, type Timer } from '../platform/time';
import { type QueueSettings, unreachable } from './options';
import { CANCELLATION, errorOf, KEEP_FINISHED, malformed, type Request } from './payload';

const LONGEST_ROUND = 1000;
/** A connection that is closed while it is down keeps the process alive for about this long. */
const BLOCKING_TIMEOUT = 1000;

/** The answers of BullMQ's `isFinished` script. */
const enum Status {
  Missing = -1,
  Unfinished = 0,
  Completed = 1,
  Failed = 2,
}

export interface JobListener {
  /** A server has the job. It may be said twice, or not at all. */
  started(): void;
  replied(lines: readonly string[]): void;
  /** The last call. `failure` is for the values that have no outcome; without one, Redis has lost the job. */
  ended(failure: Error | undefined): void;
}

export interface TrackerHost {
  /** Redis is out of reach and the tracker has closed. `leftovers` are the jobs that may still be there. */
  lost(error: Error, leftovers: readonly string[]): void;
  /** Whether someone waits for the jobs to end, who must be told if no server is left to end them. */
  readonly needsServers: boolean;
  deserted(): void;
}

class TrackedJob {
  status = Status.Unfinished;
  failedReason = '';
  linesRead = 0;
  isMarked = false;
  /** One visit at a time, so that its commands reach Redis in order and no line is read twice. */
  isVisited = false;
  needsVisit = false;
  needsStatus = false;

  constructor(
    readonly id: string,
    readonly taskName: string,
    /** Until it has been added. */
    public request: Request | undefined,
    /** Without one, all that is left is to remove the job. */
    public listener: JobListener | undefined,
  ) {}
}

/**
 * An app's connections to Redis, and its jobs from `add` until they are removed.
 *
 * BullMQ's events only say when to look: their stream is trimmed, so a reader that was cut off may miss some.
 * Results stay with the job until they are read, and each round asks after every job, events or no events.
 */
export class JobTracker {
  private readonly queue: Queue;
  private readonly events: QueueEvents;
  private readonly jobs = new Map<string, TrackedJob>();
  private readonly roundTime: number;
  private timer: Timer | undefined = undefined;
  /** Counted in rounds, so that a blocked event loop is not taken for an outage. */
  private silence = 0;
  private timeWithoutServers = 0;
  private hasConnected = false;
  private lastError: unknown = undefined;
  private onClosed: (() => void) | undefined = undefined;
  private isClosed = false;

  constructor(
    private readonly settings: QueueSettings,
    private readonly host: TrackerHost,
    private readonly leftovers: readonly string[],
  ) {
    const { queue, connection, connectionTimeout } = settings;
    this.roundTime = Math.min(connectionTimeout / 4, LONGEST_ROUND);
    this.queue = new Queue(queue, { connection }).on('error', (error) => (this.lastError = error));
    // From the start of the stream: "from now" would miss what happens before this connection is up.
    this.events = new QueueEvents(queue, { connection, lastEventId: '0', blockingTimeout: BLOCKING_TIMEOUT })
      .on('error', (error) => (this.lastError ??= error))
      .on('active', ({ jobId }) => this.jobs.get(jobId)?.listener?.started())
      .on('progress', ({ jobId }) => this.hear(jobId, Status.Unfinished))
      .on('completed', ({ jobId }) => this.hear(jobId, Status.Completed))
      .on('failed', ({ jobId, failedReason }) => this.hear(jobId, Status.Failed, failedReason));
    for (const id of leftovers) this.track(new TrackedJob(id, '', undefined, undefined));
  }

  /** Gives a function that cancels the job, after which the listener hears nothing. */
  add(request: Request, listener: JobListener): () => void {
    // An id of our own makes it harmless when the client sends the command again after a reconnection.
    const job = new TrackedJob(randomUUID(), request.task, request, listener);
    this.track(job);
    return () => {
      job.listener = undefined;
      void this.visit(job);
    };
  }

  /** Resolves once no job is left and the connections are closed. */
  close(): Promise<void> {
    return new Promise((resolve) => {
      this.onClosed = resolve;
      if (this.jobs.size === 0) this.disconnect();
    });
  }

  private track(job: TrackedJob): void {
    this.jobs.set(job.id, job);
    this.timer ??= setTimeout(() => this.round(), this.roundTime);
    void this.visit(job);
  }

  private hear(id: string, status: Status, failedReason = ''): void {
    const job = this.jobs.get(id);
    if (job === undefined) return;
    if (status !== Status.Unfinished) Object.assign(job, { status, failedReason });
    void this.visit(job);
  }

  private round(): void {
    this.timer = undefined;
    if (this.jobs.size === 0) return;
    if (this.silence >= this.settings.connectionTimeout) return this.giveUp();
    // A server removes a job that it finds marked, so these need no more of us.
    if (this.onClosed && [...this.jobs.values()].every((job) => job.isMarked)) return this.disconnect();
    if (this.host.needsServers) void this.lookForServers();
    this.silence += this.roundTime;
    this.timer = setTimeout(() => this.round(), this.roundTime);
    for (const job of this.jobs.values()) {
      job.needsStatus = true;
      void this.visit(job);
    }
  }

  private async lookForServers(): Promise<void> {
    const count = await this.queue.getWorkersCount().catch(() => undefined);
    this.timeWithoutServers = count === 0 ? this.timeWithoutServers + this.roundTime : 0;
    if (this.timeWithoutServers >= this.settings.connectionTimeout) this.host.deserted();
  }

  private async visit(job: TrackedJob): Promise<void> {
    job.needsVisit = true;
    if (job.isVisited) return;
    job.isVisited = true;
    try {
      while (job.needsVisit && this.jobs.has(job.id)) {
        job.needsVisit = false;
        if (job.listener === undefined) await this.remove(job);
        else if (job.request !== undefined) await this.post(job, job.request);
        else await this.read(job);
        this.hasConnected = true;
        this.silence = 0;
        this.lastError = undefined;
      }
    } catch (error) {
      // The next round comes back to it.
      this.lastError = error;
    }
    job.isVisited = false;
  }

  private async post(job: TrackedJob, request: Request): Promise<void> {
    const options = { jobId: job.id, removeOnComplete: KEEP_FINISHED, removeOnFail: KEEP_FINISHED };
    try {
      await this.queue.add(request.task, request, options);
      job.request = undefined;
    } catch (cause) {
      if ((cause as Error).name !== 'ReplyError') throw cause;
      const message = `Redis refused a job of ${request.task}: ${messageOf(cause)}`;
      this.end(job, new RejectedExecutionError(message, { cause }));
    }
  }

  /** The status comes first: once a job has finished, its log is whole. */
  private async read(job: TrackedJob): Promise<void> {
    if (job.needsStatus && job.status === Status.Unfinished) {
      job.needsStatus = false;
      const answer = await this.queue.getBackend().isFinished(job.id, true);
      const [status, failedReason] = answer as [Status, string];
      if (status !== Status.Unfinished) Object.assign(job, { status, failedReason });
    }
    const { status } = job;
    const { logs, count } = await this.queue.getJobLogs(job.id, job.linesRead);
    job.linesRead += logs.length;
    if (logs.length > 0) job.listener?.replied(logs);
    if (status === Status.Failed) this.end(job, errorOf(job.failedReason, job.taskName));
    else if (status === Status.Missing) this.end(job, undefined);
    else if (status === Status.Completed) {
      const isGone = count === 0 && (await this.queue.getJobState(job.id)) === 'unknown';
      this.end(job, isGone ? undefined : malformed('a job was completed without an outcome for this value'));
    }
  }

  private end(job: TrackedJob, failure: Error | undefined): void {
    const { listener } = job;
    job.listener = undefined;
    job.needsVisit = true;
    listener?.ended(failure);
  }

  /** BullMQ removes no job that a server holds. Such a job is marked, so that its server stops. */
  private async remove(job: TrackedJob): Promise<void> {
    if ((await this.queue.remove(job.id)) === 1) {
      this.jobs.delete(job.id);
      if (this.jobs.size === 0 && this.onClosed !== undefined) this.disconnect();
    } else if (!job.isMarked) {
      await this.queue.addJobLog(job.id, CANCELLATION);
      // It may have finished between the two commands.
      job.isMarked = job.needsVisit = true;
    }
  }

  private giveUp(): void {
    const leftovers = this.hasConnected ? [...this.jobs.keys()] : this.leftovers;
    this.disconnect();
    this.host.lost(unreachable(this.settings, this.lastError), leftovers);
  }

  private disconnect(): void {
    if (this.isClosed) return;
    this.isClosed = true;
    clearTimeout(this.timer);
    for (const job of this.jobs.values()) job.listener = undefined;
    this.jobs.clear();
    // BullMQ's own close waits for Redis, which may be gone. It is called only to end the loop that reads events.
    this.events.close().catch(() => {});
    const closings = [this.queue, this.events].map((client) => client.getBackend().close(true));
    void Promise.allSettled(closings).then(() => this.onClosed?.());
  }
}
