import { type Job, UnrecoverableError } from 'bullmq';
import { messageOf } from '../../options';
import { warn } from '../../platform/threads/output';
import { clearTimeout, now, setTimeout, type Timer } from '../../platform/time';
import { ignore } from '../../promises';
import { type ServerSettings, unreachable } from '../options/options';
import { failedReasonOf, KEEP_FINISHED, parseRequest } from '../payload/payload';
import { Commands, HEARTBEAT } from '../redis/commands';
import { isPassing, isRefusal, refused, RETRY_DELAY } from '../redis/replies';
import { JobLog } from './job-log';
import { JobRun } from './job-run';
import { retryDelay, TextWorker } from './text-worker';

/** A dead server's lock lapses within `stallTimeout`, and a check or two later its jobs are back in the queue. */
const CHECKS_PER_STALL_TIMEOUT = 6;
const WARNING_INTERVAL = 60_000;

/** Takes jobs from the queue and runs them, from `start` until `close`. */
export class Server {
  private worker!: TextWorker;
  private commands!: Commands;
  private readonly runs = new Set<JobRun>();
  private heartbeat: Timer | undefined = undefined;
  private lastError: unknown = undefined;
  /** The kinds of error that have had their warning since `warnedAt`. */
  private readonly warnedOf = new Set<string>();
  private warnedAt = -Infinity;
  private hasStarted = false;
  private closing: Promise<void> | undefined = undefined;
  private isDisconnected = false;

  constructor(private readonly settings: ServerSettings) {}

  async start(): Promise<void> {
    // The client reconnects by itself, so any other failure means that it has given up, or can't be loaded.
    const connected = this.persist(
      () => this.connect(),
      (message) => !isPassing(message),
    );
    const isConnected = await this.endsInTime(connected).catch((error) => this.noteError(error));
    if (!isConnected) {
      await this.disconnect();
      const { settings, lastError } = this;
      if (isRefusal(messageOf(lastError))) throw refused(`the queue "${settings.queue}"`, lastError);
      throw unreachable(settings, lastError);
    }
    this.hasStarted = true;
    void this.beat();
    this.worker.run().catch((error) => this.noteError(error));
  }

  close(): Promise<void> {
    return (this.closing ??= this.finish());
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /** Each attempt has a worker of its own, since BullMQ never repeats its first question to Redis. */
  private async connect(): Promise<void> {
    const { queue, connection, prefix, concurrency, stallTimeout } = this.settings;
    const worker = new TextWorker(queue, (job) => this.process(job), {
      connection,
      prefix,
      concurrency,
      autorun: false,
      lockDuration: stallTimeout,
      stalledInterval: Math.ceil(stallTimeout / CHECKS_PER_STALL_TIMEOUT),
      runRetryDelay: RETRY_DELAY,
      removeOnComplete: KEEP_FINISHED,
      removeOnFail: KEEP_FINISHED,
    }).on('error', (error) => this.noteError(error));
    this.worker = worker;
    this.commands = new Commands(worker);
    try {
      await worker.waitUntilReady();
      await this.commands.probe();
    } catch (error) {
      await worker.disconnectNow();
      throw error;
    }
  }

  /** Sends a command until it succeeds, fails for good or the server has disconnected. */
  private async persist<T>(command: () => Promise<T>, isFinal = isRefusal): Promise<T> {
    for (;;) {
      try {
        return await command();
      } catch (error) {
        if (isFinal(messageOf(error))) throw error;
        this.noteError(error);
        await retryDelay();
        if (this.isDisconnected) throw error;
      }
    }
  }

  /** It goes on while the server finishes its last jobs, so that a closing app waits for them. */
  private async beat(): Promise<void> {
    await this.commands.beat().catch((error) => this.noteError(error));
    if (!this.isDisconnected) this.heartbeat = setTimeout(() => void this.beat(), HEARTBEAT);
  }

  private async process(job: Job<string>): Promise<void> {
    const log = new JobLog(job, this.commands, (command) => this.persist(command));
    let run: JobRun | undefined;
    try {
      // It may have been cancelled while a dead server held it.
      if (job.attemptsStarted > 1) await log.check();
      this.runs.add((run = new JobRun(this.settings, parseRequest(job.data), log)));
      if (!log.isCancelled) await run.run();
    } catch (error) {
      throw new UnrecoverableError(failedReasonOf(error));
    } finally {
      this.runs.delete(run!);
      if (log.isCancelled) job.opts.removeOnComplete = job.opts.removeOnFail = true;
      // Or it would take every job, only to return it.
      if (this.settings.pool.isShutdown) void this.close();
    }
  }

  /** BullMQ's close waits for Redis without end. Tasks get all the time they need, and Redis gets its timeout. */
  private async finish(): Promise<void> {
    const closed = this.worker.close().catch(ignore);
    // A job that was on its way may start during a wait, so the pool must be idle both before and after one.
    for (let wasBusy = true; wasBusy || this.isBusy();) {
      wasBusy = this.isBusy();
      if (await this.endsInTime(closed)) break;
    }
    await this.disconnect();
  }

  private isBusy(): boolean {
    return [...this.runs].some((run) => run.isRunning);
  }

  private async disconnect(): Promise<void> {
    this.isDisconnected = true;
    clearTimeout(this.heartbeat);
    await this.worker?.disconnectNow();
  }

  private endsInTime(work: Promise<void>): Promise<boolean> {
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => resolve(false), this.settings.connectionTimeout);
      void work.then(() => resolve(true), reject).finally(() => clearTimeout(timer));
    });
  }

  /** An outage gives an error for each attempt and each job. Their first word is all that they have in common. */
  private noteError(error: unknown): void {
    if (this.isDisconnected) return;
    this.lastError = error;
    if (!this.hasStarted || this.closing !== undefined) return;
    if (now() - this.warnedAt >= WARNING_INTERVAL) {
      this.warnedAt = now();
      this.warnedOf.clear();
    }
    const [kind] = messageOf(error).split(' ', 1);
    if (this.warnedOf.has(kind)) return;
    this.warnedOf.add(kind);
    warn(error);
  }
}
