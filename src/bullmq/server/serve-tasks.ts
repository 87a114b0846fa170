import { type Job, type JobJson, UnrecoverableError, Worker } from 'bullmq';
import { RejectedExecutionError } from '../../errors';
import { messageOf } from '../../options';
import { warn } from '../../platform/threads/output';
import { clearTimeout, now, setTimeout } from '../../platform/time';
import { checkOutsidePool } from '../../task/current-worker';
import { JobLog } from './job-log';
import { JobRun } from './job-run';
import { serverSettings, type ServerSettings, type ServeTasksOptions, unreachable } from '../options';
import { failedReasonOf, KEEP_FINISHED, parseRequest } from '../payload';

/** A dead server's lock lapses within `stallTimeout`, and a check or two later its jobs are back in the queue. */
const CHECKS_PER_STALL_TIMEOUT = 6;
const WARNING_INTERVAL = 60_000;

/**
 * A machine's place in a cluster, from {@link serveTasks}. It keeps the process alive until it is closed.
 *
 * @example
 * ```ts
 * const server: TaskServer = await serveTasks({ queue: 'images', connection, tasks: { resize } });
 * process.once('SIGTERM', () => server.close());
 * ```
 */
export interface TaskServer {
  /** Takes no more jobs, finishes those it has, and disconnects. It works in every state, any number of times. */
  close(): Promise<void>;
  /** `close()`, for `await using`. */
  [Symbol.asyncDispose](): Promise<void>;
}

/**
 * Runs the values that any {@link BullMQExecutor} sends to this queue, on this machine's pool. Only the
 * functions in `tasks` are ever run. Resolves once it is connected, and from then on reconnects by itself.
 *
 * @example
 * ```ts
 * const server = await serveTasks({ queue: 'images', connection: { host, port }, tasks: { resize } });
 * ```
 */
export async function serveTasks(options: ServeTasksOptions): Promise<TaskServer> {
  const settings = serverSettings(options);
  checkOutsidePool('serveTasks');
  if (settings.pool.isShutdown)
    throw new RejectedExecutionError('serveTasks needs a pool that is not shut down.');
  const server = new Server(settings);
  await server.start();
  return server;
}

/** Leaves a job's data as text. BullMQ would parse it while fetching, where bad JSON fails no job and comes back. */
class TextWorker extends Worker<string> {
  protected override createJob(json: JobJson, jobId: string): Job<string> {
    return Object.assign(super.createJob({ ...json, data: '{}' }, jobId), { data: json.data ?? '' });
  }

  /** The last steps of `close`, which it never reaches while Redis is away. */
  async disconnectNow(): Promise<void> {
    void this.close(true);
    await this.pause(true);
    await this.lockManager.close();
    await this.getBackend().close(true);
  }
}

class Server implements TaskServer {
  private readonly worker: TextWorker;
  private readonly runs = new Set<JobRun>();
  private hasStarted = false;
  private lastError: unknown = undefined;
  private warnedAt = -Infinity;
  private closing: Promise<void> | undefined = undefined;

  constructor(private readonly settings: ServerSettings) {
    const { queue, connection, concurrency, stallTimeout } = settings;
    this.worker = new TextWorker(queue, (job) => this.process(job), {
      connection,
      concurrency,
      autorun: false,
      lockDuration: stallTimeout,
      stalledInterval: Math.ceil(stallTimeout / CHECKS_PER_STALL_TIMEOUT),
      runRetryDelay: 1000,
      removeOnComplete: KEEP_FINISHED,
      removeOnFail: KEEP_FINISHED,
    }).on('error', (error) => this.noteError(error));
  }

  async start(): Promise<void> {
    if (!(await this.endsInTime(this.worker.waitUntilReady()))) {
      await this.worker.disconnectNow();
      throw unreachable(this.settings, this.lastError);
    }
    this.hasStarted = true;
    this.worker.run().catch((error) => this.noteError(error));
  }

  close(): Promise<void> {
    return (this.closing ??= this.finish());
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  private async process(job: Job<string>): Promise<void> {
    const log = new JobLog(this.worker.getBackend(), job.id!);
    let run: JobRun | undefined;
    try {
      // It may have been cancelled while a dead server held it.
      if (job.stalledCounter > 0) await log.check();
      this.runs.add((run = new JobRun(this.settings, parseRequest(job.data), log)));
      if (!log.isCancelled) await run.run(() => job.updateProgress(1));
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
    const closed = this.worker.close();
    for (let isBusy = true; isBusy;) {
      isBusy = [...this.runs].some((run) => run.isRunning);
      if (await this.endsInTime(closed)) return;
    }
    await this.worker.disconnectNow();
  }

  private endsInTime(work: Promise<void>): Promise<boolean> {
    return new Promise((resolve) => {
      const timer = setTimeout(() => resolve(false), this.settings.connectionTimeout);
      const fail = (error: unknown): boolean => {
        this.lastError ??= error;
        return false;
      };
      void work
        .then(() => true, fail)
        .then(resolve)
        .finally(() => clearTimeout(timer));
    });
  }

  /** An outage gives the same error at each attempt to reconnect. */
  private noteError(error: unknown): void {
    const isRepeat =
      messageOf(error) === messageOf(this.lastError) && now() - this.warnedAt < WARNING_INTERVAL;
    this.lastError = error;
    if (isRepeat || !this.hasStarted || this.closing !== undefined) return;
    this.warnedAt = now();
    warn(error);
  }
}
