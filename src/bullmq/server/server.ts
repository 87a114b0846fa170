import { type Job, UnrecoverableError, type WorkerOptions } from 'bullmq';
import { messageOf } from '../../options';
import { warn } from '../../platform/threads/output';
import { clearTimeout, now, setTimeout } from '../../platform/time';
import { type ServerSettings, unreachable } from '../options/options';
import { failedReasonOf, KEEP_FINISHED, parseRequest } from '../payload/payload';
import { Commands } from '../redis/commands';
import { Endpoint } from '../redis/endpoint';
import { isPassing, isRefusal, refused, RETRY_DELAY } from '../redis/replies';
import { checkWorker, VersionError } from '../redis/versions';
import { JobLog } from './job-log';
import { JobRun } from './job-run';
import { retryDelay, TextWorker } from './text-worker';

/** A dead server's lock lapses within `stallTimeout`, and a check or two later its jobs are back in the queue. */
const CHECKS_PER_STALL_TIMEOUT = 6;
const WARNING_INTERVAL = 60_000;

/** Takes jobs from the queue and runs them, from `start` until `close`. */
export class Server {
  private worker!: Endpoint<TextWorker>;
  private commands!: Commands;
  /** Each with its end. */
  private readonly runs = new Map<JobRun, Promise<void>>();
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
      if (lastError instanceof VersionError) throw lastError;
      if (isRefusal(messageOf(lastError))) throw refused(`the queue "${settings.queue}"`, lastError);
      throw unreachable(settings, lastError);
    }
    this.hasStarted = true;
    this.worker.base.run().catch((error) => this.noteError(error));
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
    const options: WorkerOptions = {
      connection,
      prefix,
      concurrency,
      autorun: false,
      lockDuration: stallTimeout,
      stalledInterval: Math.ceil(stallTimeout / CHECKS_PER_STALL_TIMEOUT),
      runRetryDelay: RETRY_DELAY,
      removeOnComplete: KEEP_FINISHED,
      removeOnFail: KEEP_FINISHED,
    };
    this.worker = new Endpoint(
      connection,
      (hook) => new TextWorker(queue, (job) => this.process(job), options, hook),
    );
    const worker = this.worker.base.on('error', (error) => this.noteError(error));
    this.commands = new Commands(worker);
    try {
      checkWorker(worker);
      await worker.waitUntilReady();
      await this.commands.probe();
    } catch (error) {
      await this.worker.hangUp();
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

  private async process(job: Job<string>): Promise<void> {
    const log = new JobLog(job, this.commands, (command) => this.persist(command));
    let run: JobRun | undefined;
    try {
      // It may have been cancelled while a dead server held it.
      if (job.attemptsStarted > 1) await log.check();
      run = new JobRun(this.settings, parseRequest(job.data), log);
      if (log.isCancelled) return;
      const ended = run.run();
      this.runs.set(run, ended);
      await ended;
    } catch (error) {
      throw new UnrecoverableError(failedReasonOf(error));
    } finally {
      this.runs.delete(run!);
      if (log.isCancelled) job.opts.removeOnComplete = job.opts.removeOnFail = true;
      // Or it would take every job, only to return it.
      if (this.settings.pool.isShutdown) void this.close();
    }
  }

  /**
   * Tasks get all the time they need, and Redis gets its timeout. BullMQ's `pause` and `close` both wait for the jobs,
   * and for Redis without end, but only a pause can still be cut short.
   */
  private async finish(): Promise<void> {
    // It fails if the connection does, whether or not jobs are left.
    const drained = this.worker.base.pause().catch(() => Promise.allSettled(this.runs.values()));
    // A job that was on its way may start during a wait, so the pool must be idle both before and after one.
    for (let wasBusy = true; wasBusy || this.isBusy();) {
      wasBusy = this.isBusy();
      if (await this.endsInTime(drained)) break;
    }
    await this.disconnect();
  }

  private isBusy(): boolean {
    return [...this.runs.keys()].some((run) => run.isRunning);
  }

  private async disconnect(): Promise<void> {
    this.isDisconnected = true;
    await this.worker?.hangUp();
  }

  private endsInTime(work: Promise<unknown>): Promise<boolean> {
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
