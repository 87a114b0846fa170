import { explainLoss } from '../codec/format/lost-members';
import { copyOf, packThrown, unpack } from '../codec/packet';
import type { Lane, LaneSink, LaneSpec } from '../flow/executor';
import { Fifo } from '../flow/fifo';
import { type WeighedCopy, weighedCopyOf } from '../flow/weighed-copy';
import { soon } from '../platform/microtasks';
import { type CallMode, Form, MODE_FLAGS, VALUE_NAMES } from '../protocol/forms';
import { checkOutsidePool, useInWorker } from '../task/current-worker';
import type { TaskDefinition } from '../task/definition/definition';
import { foldingTask } from '../task/fork/fold';
import { context } from '../task/scope';
import { type JobHost, LocalJob } from './local-job';
import { localTaskOf } from './local-task';
import { YieldingJob } from './yielding-job';

interface Item {
  readonly key: number;
  readonly args: unknown[];
}

/** One stream's values, or one call, on the calling thread. Nothing starts except in `run`. */
export class DirectLane implements Lane, JobHost {
  readonly task: TaskDefinition;
  readonly timeout: number;
  readonly allowance: number;
  private readonly flags: number;
  private readonly args: readonly unknown[];
  private readonly unstarted = new Fifo<Item>();
  /** Those that have started and have no outcome, by key. */
  private readonly jobs = new Map<number, LocalJob>();
  private readonly resumable = new Fifo<() => void>();
  private needsFlush = false;
  private isPaused = false;
  private hasStopped = false;
  private isRunning = false;
  private isClosed = false;

  constructor(
    private readonly spec: Omit<LaneSpec, 'mode'> & { readonly mode: CallMode },
    private readonly sink: LaneSink,
  ) {
    checkOutsidePool('An executor');
    if (context.liveScope !== undefined) throw useInWorker('An executor');
    this.flags = MODE_FLAGS[spec.mode];
    this.timeout = spec.timeout;
    this.allowance = spec.allowance;
    this.args = spec.args.length === 0 ? [] : copyOf(spec.args, spec.task.name, 'options.args');
    const task = localTaskOf(spec.task);
    this.task = this.flags & Form.Fold ? foldingTask(task) : task;
  }

  send(key: number, original: unknown): number {
    const { value, bytes } = this.copy(original, VALUE_NAMES[this.spec.mode]);
    this.unstarted.push({
      key,
      args: this.flags & Form.Spread ? (value as unknown[]) : [value, ...this.args],
    });
    return bytes;
  }

  /** A loop, however deep the consumer's calls back into the stream. Each outcome is flushed before the next step. */
  run(): void {
    if (this.isRunning) return;
    this.isRunning = true;
    try {
      while (!this.isClosed && this.step());
    } finally {
      this.isRunning = false;
    }
  }

  setPaused(paused: boolean): void {
    this.isPaused = paused;
  }

  acknowledge(key: number, cost: number): void {
    (this.jobs.get(key) as YieldingJob | undefined)?.acknowledge(cost);
  }

  close(): void {
    this.isClosed = true;
    this.unstarted.clear();
    this.resumable.clear();
    for (const job of this.jobs.values()) job.cancel();
    this.jobs.clear();
  }

  resolve(key: number, value: unknown, bytes: number): void {
    this.jobs.delete(key);
    this.sink.resolve(key, value, bytes);
    this.flushSoon();
  }

  reject(key: number, error: unknown): void {
    this.jobs.delete(key);
    this.hasStopped = this.spec.stopsAtFailure === true;
    this.sink.reject(key, error);
    this.flushSoon();
  }

  yield(key: number, value: unknown, cost: number): void {
    this.sink.yield(key, value, cost);
    this.flushSoon();
  }

  copy(value: unknown, root: string): WeighedCopy {
    return weighedCopyOf(value, this.task.name, root);
  }

  copyThrown(error: unknown): unknown {
    const copy = unpack(packThrown(error));
    explainLoss(copy, () => String(this.task.run));
    return copy;
  }

  resumeInTurn(resume: () => void): void {
    this.resumable.push(resume);
  }

  /** False if there was nothing to do. */
  private step(): boolean {
    if (this.needsFlush) {
      this.needsFlush = false;
      this.sink.flush();
    } else if (this.unstarted.length > 0 && this.mayStart()) {
      const { key, args } = this.unstarted.shift();
      const job = this.flags & Form.Generator ? new YieldingJob(this, key) : new LocalJob(this, key);
      this.jobs.set(key, job);
      job.start(args);
    } else if (this.resumable.length > 0) {
      this.resumable.shift()();
    } else {
      return false;
    }
    return true;
  }

  private mayStart(): boolean {
    return !this.isPaused && !this.hasStopped && this.jobs.size < this.spec.concurrency;
  }

  /** Outside `run` the news comes from a task that has awaited, and the consumer must not run as a part of that. */
  private flushSoon(): void {
    if (!this.needsFlush && !this.isRunning) soon(() => this.run());
    this.needsFlush = true;
  }
}
