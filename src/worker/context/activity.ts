import { NO_TRACE, type PoolMemory } from '../../memory/pool/pool-memory';
import { TraceLog } from '../../memory/pool/trace-log';
import type { WorkerStatus } from '../../memory/pool/worker-status';
import { afterMicrotasks } from '../../platform/microtasks';
import { now, timeOrigin } from '../../platform/time';
import type { WorkerSetup } from '../../protocol/messages';
import { context, type Scope } from '../../task/scope';
import type { Shares } from './shares';
import { SpanRecorder } from './span-recorder';

interface ActivityHost {
  readonly settings: WorkerSetup;
  readonly pool: PoolMemory;
  readonly status: WorkerStatus;
  readonly shares: Shares;
  readMail(): void;
}

/**
 * What this worker spends its time on: always as a total, and span by span while the pool is traced. The total costs
 * no reading of the clock for each task, since it runs on from one to the next until the worker rests.
 */
export class Activity {
  private readonly clockOffset: number;
  private isBusy = false;
  private isRestQueued = false;
  private traceId = NO_TRACE;
  private recorder: SpanRecorder | undefined = undefined;

  constructor(private readonly worker: ActivityHost) {
    this.clockOffset = timeOrigin - worker.settings.timeOrigin;
  }

  /** On the caller's clock. */
  now(): number {
    return now() + this.clockOffset;
  }

  /** `scope` is about to become the current one. */
  enter(scope: Scope | undefined): void {
    if (scope !== undefined && context.scope === undefined) {
      if (!this.isBusy) this.beginWork();
      this.followTrace();
    }
    if (this.recorder !== undefined) this.record(scope);
  }

  readonly rest = (): void => {
    if (!this.isBusy) return;
    this.isBusy = false;
    this.worker.status.endWork(this.now());
  };

  /** For a stolen fork that is about to start. */
  noteTheft(victim: number): void {
    this.followTrace();
    if (this.recorder !== undefined) this.recorder.victim = victim;
  }

  /** Runs `sleep` as a gap in the span of the task that waits. */
  whileAsleep<R>(sleep: () => R): R {
    this.record(undefined);
    try {
      return sleep();
    } finally {
      this.record(context.scope);
    }
  }

  /** Begins or stops recording, if the caller has. */
  followTrace(): void {
    if (this.worker.pool.traceId !== this.traceId) this.changeTrace();
  }

  private changeTrace(): void {
    const { pool, shares, settings } = this.worker;
    const { traceId } = pool;
    this.worker.readMail();
    const buffer = shares.resolve([traceId])?.[0];
    this.recorder = buffer && new SpanRecorder(new TraceLog(buffer), settings);
    // Mail to a worker that was behind is still on its way.
    this.traceId = buffer === undefined ? NO_TRACE : traceId;
    this.record(context.scope);
  }

  private record(scope: Scope | undefined): void {
    try {
      this.recorder?.switchTo(scope?.task.name, this.now());
    } catch {
      // The stack has run out. That is for the task to find, and is no reason to leave its scope half entered.
    }
  }

  /** A task's callback may run while the loop sleeps, and then no turn of that will end in `rest`. */
  private beginWork(): void {
    this.isBusy = true;
    this.worker.status.beginWork(this.now());
    if (this.isRestQueued) return;
    this.isRestQueued = true;
    afterMicrotasks(() => {
      this.isRestQueued = false;
      this.rest();
    });
  }
}
