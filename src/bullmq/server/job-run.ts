import { TaskLoadError } from '../../errors';
import { type LaneSink, openLane } from '../../flow/executor';
import type { Shape } from '../../parallel/plan/shape';
import { composite } from '../../parallel/running/compose';
import { clearTimeout, now, setTimeout } from '../../platform/time';
import type { TaskDefinition, TaskFunction } from '../../task/definition/definition';
import { CallLane, type LocalLane } from './call-lane';
import type { JobLog } from './job-log';
import type { ServerSettings } from '../options/options';
import { checkedOrder, checkRunData } from '../payload/orders';
import { REPLY_BYTES, malformed, type Request, type StoredOutcome, VERSION } from '../payload/payload';
import { restore } from '../payload/restore';
import { store } from '../payload/store';

/** A job that takes longer, in milliseconds, was batched on a wrong guess. */
const SLICE = 100;
const LONGEST_WAIT = 1000;

/**
 * Runs the values of one job on the server's pool, one after another, and writes their outcomes to its log.
 *
 * After one slice it reports what has finished and returns what has not started, so that a slow value holds
 * back neither the results before it nor the values after it, which other machines can take.
 */
export class JobRun implements LaneSink {
  private readonly startedAt = now();
  private readonly task: TaskDefinition;
  private readonly values: unknown[];
  private readonly unanswered: Set<number>;
  /** Not written yet. Each list makes one line of the log. */
  private unwritten: StoredOutcome[][] = [];
  private lastListBytes = 0;
  private returned: number[] = [];
  private wake: (() => void) | undefined = undefined;

  /** Throws if the job as a whole can't be run. */
  constructor(
    private readonly settings: ServerSettings,
    private readonly request: Request,
    private readonly log: JobLog,
  ) {
    const { task, pipeline, mode } = request;
    const parts = pipeline?.tasks.map((name) => this.taskNamed(name));
    this.task = parts ? composite(JSON.stringify(pipeline!.shape), parts) : this.taskNamed(task);
    if (this.task.kind === 'generator') throw this.refusal("can't run the generator task", task);
    const values = request.values.map(restore);
    this.values = pipeline ? values.map((value) => checkedOrder(pipeline.shape as Shape, value)) : values;
    if (mode !== 'map' && !request.values.every((value) => Array.isArray(value) && value[0] === 'array')) {
      throw malformed(`a value of a ${mode} is no stored array`);
    }
    this.unanswered = new Set(this.values.keys());
  }

  /** Whether the pool still has work of this job. */
  get isRunning(): boolean {
    return this.unanswered.size > 0;
  }

  async run(): Promise<void> {
    const lane = this.settings.pool.isShutdown ? this.abort() : this.openLane();
    try {
      if (lane) for (const index of this.unanswered) this.send(lane, index);
      for (let isFirst = true; !this.log.isCancelled; isFirst = false) {
        await this.nextReport();
        if (lane && isFirst) this.returnUnstarted(lane);
        const isLast = this.unanswered.size === 0;
        // The pool knows nothing of a result that can't be stored, and would go on while Redis is slow.
        if (isLast) lane?.close();
        const hasNews = this.unwritten.length > 0 || this.returned.length > 0;
        await (hasNews ? this.report() : this.log.check());
        if (isLast) return;
        if (hasNews) await this.log.announce();
      }
    } finally {
      lane?.close();
    }
  }

  resolve(index: number, value: unknown): void {
    this.settle(index, true, value);
  }

  reject(index: number, error: unknown): void {
    this.settle(index, false, error);
  }

  /** No generator runs here. */
  yield(): void {}

  flush(): void {
    if (this.unanswered.size === 0) this.wake?.();
  }

  /** The pool has stopped, which is no fault of the values: another server can run them. */
  abort(): undefined {
    this.giveBack([...this.unanswered]);
    this.flush();
  }

  private taskNamed(name: string): TaskDefinition {
    const task = this.settings.tasks.get(name);
    if (task === undefined) throw this.refusal('has no task named', name);
    return task;
  }

  private refusal(problem: string, name: string): TaskLoadError {
    return new TaskLoadError(
      `A server of the queue "${this.settings.queue}" ${problem} ${JSON.stringify(name.slice(0, 200))}. ` +
        'Give every server of a queue the same tasks, and deploy them before the apps.',
    );
  }

  private openLane(): LocalLane {
    const { pool, functions } = this.settings;
    const { task, pipeline, mode } = this.request;
    const timeout = this.request.timeout ?? Infinity;
    if (mode === 'call') return new CallLane(pool, functions[task] as TaskFunction, timeout, this);
    const args = restore(this.request.args) as unknown[];
    if (pipeline) checkRunData(args);
    const stopsAtFailure = this.request.stopsAtFailure === true;
    const spec = {
      task: this.task,
      mode,
      args,
      timeout,
      stopsAtFailure,
      concurrency: 1,
      allowance: 1,
    };
    return pool[openLane](spec, this);
  }

  private send(lane: LocalLane, index: number): void {
    try {
      lane.send(index, this.values[index]);
    } catch (error) {
      if (this.settings.pool.isShutdown) this.giveBack([index]);
      else this.reject(index, error);
    }
  }

  private returnUnstarted(lane: LocalLane): void {
    if (this.unanswered.size === 0 || this.values.length === 1) return;
    const indexes = lane.withdrawUnstarted().sort((a, b) => a - b);
    // A job keeps its first value even while the pool is busy or starting, so that each job makes progress.
    if (indexes[0] === 0) this.send(lane, indexes.shift()!);
    this.giveBack(indexes);
  }

  private giveBack(indexes: readonly number[]): void {
    for (const index of indexes) if (this.unanswered.delete(index)) this.returned.push(index);
  }

  /** After the first slice, a report only looks for a cancellation, which a long job does less often. */
  private nextReport(): Promise<void> | undefined {
    if (this.unanswered.size === 0) return undefined;
    const wait = Math.min(Math.max((now() - this.startedAt) / 4, SLICE), LONGEST_WAIT);
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, wait);
      this.wake = () => {
        clearTimeout(timer);
        resolve();
      };
    });
  }

  private settle(index: number, isFulfilled: boolean, value: unknown): void {
    try {
      const { stored, bytes } = store(value, this.request.task, isFulfilled ? 'result' : 'thrown');
      if (this.unwritten.length === 0 || (this.lastListBytes += bytes) > REPLY_BYTES) {
        this.unwritten.push([]);
        this.lastListBytes = bytes;
      }
      this.unwritten.at(-1)!.push([index, isFulfilled, stored]);
      this.unanswered.delete(index);
      if (!isFulfilled && this.request.stopsAtFailure === true) {
        this.giveBack([...this.unanswered].filter((other) => other > index));
      }
    } catch (error) {
      this.settle(index, false, error);
    }
  }

  private async report(): Promise<void> {
    const { unwritten, returned } = this;
    this.unwritten = [];
    this.returned = [];
    const elapsed = Math.round((now() - this.startedAt) * 1000) / 1000;
    const last = unwritten.pop() ?? [];
    for (const outcomes of unwritten)
      await this.log.write({ version: VERSION, outcomes, returned: [], elapsed });
    await this.log.write({ version: VERSION, outcomes: last, returned, elapsed });
  }
}
