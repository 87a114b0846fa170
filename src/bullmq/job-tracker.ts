import { randomUUID } from 'node:crypto';
import { Chain, type Link } from '../chain';
import { messageOf } from '../options';
import { clearTimeout, setTimeout, type Timer } from '../platform/time';
import { repliesIn, tellEnd } from './job-news';
import { type QueueSettings, unreachable } from './options/options';
import { CANCELLATION, KEEP_FINISHED, type Request } from './payload/payload';
import { AppConnection, type ConnectionListener } from './redis/app-connection';
import { OutageClock, type Retried } from './redis/outage-clock';
import { isRefusal, refused } from './redis/replies';
import type { JobListener, JobReply } from './remote-host';

/**
 * How many jobs may wait in Redis, or more if as many are running. The rest wait here, where they cost nothing:
 * Redis goes through its whole list to remove one, and each round asks after those that are there.
 */
const MOST_WAITING = 256;
const MOST_LOOKS_PER_ROUND = 512;

export interface TrackerHost {
  /** Redis is out of reach and the tracker has closed. `leftovers` are the jobs that may still be there. */
  lost(error: Error, leftovers: readonly string[]): void;
  /** Whether someone waits for the jobs to end, who must be told if no server is left to end them. */
  readonly needsServers: boolean;
  deserted(): void;
}

class TrackedJob implements Link<TrackedJob>, Retried {
  previous: TrackedJob | undefined = undefined;
  next: TrackedJob | undefined = undefined;
  chain: Chain<TrackedJob> | undefined = undefined;
  failingSince: number | undefined = undefined;
  linesRead = 0;
  isMarked = false;
  /** One visit at a time, so that its commands reach Redis in order and no line is read twice. */
  isVisited = false;
  needsVisit = false;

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
 * An app's jobs, from `add` until they are removed from Redis.
 *
 * BullMQ's events only say when to look: their stream is trimmed, so a reader that was cut off may miss some.
 * Results stay with the job until they are read, and rounds ask after every job, events or no events.
 */
export class JobTracker implements ConnectionListener {
  private readonly connection: AppConnection;
  private readonly clock: OutageClock;
  /** Not sent to Redis yet, oldest first. */
  private readonly held = new Chain<TrackedJob>();
  /** The others by id, and in the order in which rounds come to them. */
  private readonly jobs = new Map<string, TrackedJob>();
  private readonly turns = new Chain<TrackedJob>();
  /** Those of them that no server is known to have taken. */
  private readonly waiting = new Set<TrackedJob>();
  private readonly probing: Retried & { isUnderWay: boolean } = {
    failingSince: undefined,
    isUnderWay: false,
  };
  /** How many of `jobs` have been marked as cancelled. */
  private markedCount = 0;
  private timer: Timer | undefined = undefined;
  private timeWithoutServers = 0;
  private hasWritten = false;
  private lastError: unknown = undefined;
  private onClosed: (() => void) | undefined = undefined;
  private isClosed = false;

  constructor(
    private readonly settings: QueueSettings,
    private readonly host: TrackerHost,
    private readonly leftovers: readonly string[],
  ) {
    this.clock = new OutageClock(settings.connectionTimeout);
    this.connection = new AppConnection(settings, this);
    for (const id of leftovers) this.track(new TrackedJob(id, '', undefined, undefined));
  }

  /** Gives a function that cancels the job, after which the listener hears nothing. */
  add(request: Request, listener: JobListener): () => void {
    // An id of our own makes it harmless when the client sends the command again after a reconnection.
    const job = new TrackedJob(randomUUID(), request.task, request, listener);
    this.held.push(job);
    this.admit();
    return () => {
      job.listener = undefined;
      if (!this.held.remove(job)) void this.visit(job);
    };
  }

  /** Resolves once no job is left and the connections are closed. */
  close(): Promise<void> {
    return new Promise((resolve) => {
      this.onClosed = resolve;
      if (this.jobs.size === 0) this.disconnect();
    });
  }

  started(id: string): void {
    const job = this.jobs.get(id);
    if (job === undefined) return;
    job.listener?.started();
    this.stopWaiting(job);
  }

  changed(id: string): void {
    const job = this.jobs.get(id);
    if (job !== undefined) void this.visit(job);
  }

  noteError(error: unknown): void {
    this.lastError = error;
  }

  private admit(): void {
    const { held, jobs, waiting } = this;
    while (held.length > 0 && waiting.size < Math.max(MOST_WAITING, jobs.size - waiting.size)) {
      const job = held.shift()!;
      waiting.add(job);
      this.track(job);
    }
  }

  private stopWaiting(job: TrackedJob): void {
    if (this.waiting.delete(job)) this.admit();
  }

  private track(job: TrackedJob): void {
    this.jobs.set(job.id, job);
    this.turns.push(job);
    this.timer ??= setTimeout(() => this.round(), this.clock.roundTime);
    void this.visit(job);
  }

  private forget(job: TrackedJob): void {
    this.jobs.delete(job.id);
    if (job.isMarked) this.markedCount--;
    this.turns.remove(job);
    this.stopWaiting(job);
    if (this.jobs.size === 0 && this.onClosed !== undefined) this.disconnect();
  }

  private round(): void {
    const { turns, clock } = this;
    this.timer = undefined;
    if (turns.length === 0) return;
    if (clock.isSilent) return this.giveUp();
    // A server removes a job that it finds marked, so these need no more of us.
    if (this.onClosed && this.markedCount === turns.length) return this.disconnect();
    clock.tick();
    this.timer = setTimeout(() => this.round(), clock.roundTime);
    this.connection.mend();
    void this.probe();
    for (let left = Math.min(turns.length, MOST_LOOKS_PER_ROUND); left > 0; left--) {
      const job = turns.shift()!;
      turns.push(job);
      void this.visit(job);
    }
  }

  /** A replica answers every look at a job, although no server can work there. Only a write shows that. */
  private async probe(): Promise<void> {
    const { probing, clock } = this;
    if (probing.isUnderWay) return;
    probing.isUnderWay = true;
    try {
      const isServed = await this.connection.commands.probe();
      clock.answered(probing);
      if (isServed || !this.host.needsServers) this.timeWithoutServers = 0;
      else this.timeWithoutServers += clock.roundTime;
    } catch (error) {
      this.timeWithoutServers = 0;
      this.failed(probing, error);
    }
    probing.isUnderWay = false;
    if (this.timeWithoutServers >= this.settings.connectionTimeout) this.host.deserted();
  }

  private async visit(job: TrackedJob): Promise<void> {
    job.needsVisit = true;
    if (job.isVisited) return;
    job.isVisited = true;
    while (job.needsVisit && this.jobs.has(job.id)) {
      job.needsVisit = false;
      try {
        if (job.listener === undefined) await this.remove(job);
        else if (job.request !== undefined) await this.post(job, job.request);
        else await this.read(job);
        this.clock.answered(job);
        this.lastError = undefined;
      } catch (error) {
        // A later round comes back to it, unless that would be of no use.
        if (!isRefusal(messageOf(error))) this.failed(job, error);
        else if (job.listener === undefined) this.forget(job);
        else this.end(job)?.failed(refused(`a job of ${job.taskName}`, error));
      }
    }
    job.isVisited = false;
  }

  private async post(job: TrackedJob, request: Request): Promise<void> {
    const options = { jobId: job.id, removeOnComplete: KEEP_FINISHED, removeOnFail: KEEP_FINISHED };
    await this.connection.queue.add(request.task, request, options);
    job.request = undefined;
    this.hasWritten = true;
  }

  private async read(job: TrackedJob): Promise<void> {
    const view = await this.connection.commands.look(job.id, job.linesRead);
    job.linesRead = view.logLength;
    if (view.state === 'running') this.started(job.id);
    let replies: JobReply[];
    try {
      replies = repliesIn(view.newLines);
    } catch (error) {
      return this.end(job)?.failed(error as Error);
    }
    if (replies.length > 0) job.listener?.replied(replies);
    const isOver = view.state !== 'waiting' && view.state !== 'running';
    if (isOver && job.listener) tellEnd(this.end(job)!, view, job.taskName);
  }

  /** Gives the listener, for its last call. */
  private end(job: TrackedJob): JobListener | undefined {
    const { listener } = job;
    job.listener = undefined;
    job.needsVisit = true;
    return listener;
  }

  /** BullMQ removes no job that a server holds. Such a job is marked, so that its server stops. */
  private async remove(job: TrackedJob): Promise<void> {
    const { queue } = this.connection;
    if ((await queue.remove(job.id)) === 1) {
      this.hasWritten = true;
      this.forget(job);
    } else if (!job.isMarked) {
      await queue.addJobLog(job.id, CANCELLATION);
      this.markedCount++;
      // It may have finished between the two commands.
      job.isMarked = job.needsVisit = true;
    }
  }

  private failed(command: Retried, error: unknown): void {
    this.lastError = error;
    if (this.clock.keepsFailing(command) && !this.isClosed) this.giveUp();
  }

  private giveUp(): void {
    // Or the list would grow with each attempt in a long outage.
    const leftovers = this.hasWritten ? [...this.jobs.keys()] : this.leftovers;
    this.disconnect();
    this.host.lost(unreachable(this.settings, this.lastError), leftovers);
  }

  private disconnect(): void {
    if (this.isClosed) return;
    this.isClosed = true;
    clearTimeout(this.timer);
    for (const job of [...this.held.removeAll(), ...this.turns.removeAll()]) job.listener = undefined;
    this.jobs.clear();
    void this.connection.close().then(() => this.onClosed?.());
  }
}
