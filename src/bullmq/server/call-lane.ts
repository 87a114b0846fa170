import type { LaneSink } from '../../flow/executor';
import { Fifo } from '../../flow/fifo';
import type { ForkJoinPool } from '../../pool/fork-join-pool';
import type { Job } from '../../pool/jobs/job';
import type { TaskFunction } from '../../task/definition/definition';

/** What a server needs of a lane into its own pool. */
export interface LocalLane {
  send(key: number, value: unknown): unknown;
  /** Takes back the values that have not started, and gives their keys. */
  withdrawUnstarted(): number[];
  close(): void;
}

/** Runs argument lists as direct calls, one after another. A pool's own lanes take only a stream's values. */
export class CallLane implements LocalLane {
  private readonly waiting = new Fifo<readonly [key: number, args: unknown[]]>();
  private running: Job<unknown> | undefined = undefined;
  private isClosed = false;

  constructor(
    private readonly pool: ForkJoinPool,
    private readonly task: TaskFunction,
    private readonly timeout: number,
    private readonly sink: LaneSink,
  ) {}

  send(key: number, args: unknown): void {
    this.waiting.push([key, args as unknown[]]);
    if (this.running === undefined) void this.runAll();
  }

  withdrawUnstarted(): number[] {
    return Array.from({ length: this.waiting.length }, () => this.waiting.shift()[0]);
  }

  close(): void {
    this.isClosed = true;
    this.running?.cancel();
  }

  private async runAll(): Promise<void> {
    const { pool, sink, timeout } = this;
    while (this.waiting.length > 0) {
      const [key, args] = this.waiting.shift();
      if (pool.isShutdown) return sink.abort(undefined);
      const job = (this.running = pool.submit(this.task, args, { timeout }));
      const [outcome] = await Promise.allSettled([job]);
      if (this.isClosed) return;
      if (job.isCancelled) return sink.abort(job.error);
      if (outcome.status === 'fulfilled') sink.resolve(key, outcome.value, 0);
      else sink.reject(key, outcome.reason);
      sink.flush();
    }
    this.running = undefined;
  }
}
