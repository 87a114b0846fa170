import { isThenable } from '../../promises';
import { yieldCost } from '../../protocol/reports';
import { TaskDefinition } from '../../task/definition/definition';
import { yieldsOf } from '../../task/definition/yields';
import { callableOf } from '../../task/fork/forking';
import { context, type Scope } from '../../task/scope';
import { TimeSlice } from '../context/time-slice';
import type { WorkerContext } from '../context/worker-context';

interface Pause {
  canResume(): boolean;
  resume(): void;
}

/** Runs generator tasks. One that has used its allowance is paused here, and holds no worker. */
export class Generators {
  /** Those that are their allowance ahead, by job. Each is looked at only when its job has news. */
  private readonly paused = new Map<number, Pause>();
  private resumable: Pause[] = [];

  constructor(private readonly worker: WorkerContext) {}

  /** The generator, or the task that returns an iterable, as an async task that sends its yields to the caller. */
  asTask(generator: TaskDefinition, allowance: number): TaskDefinition {
    const call = callableOf(generator);
    const run = (...args: unknown[]): Promise<void> =>
      this.drive(context.scope as Scope, call(...args), allowance);
    const task = new TaskDefinition(run, 'async', generator.name);
    task.explain = generator.explain;
    return task;
  }

  /** Resumes those that may go on, and gives whether there were any. They run as microtasks. */
  resumeReady(): boolean {
    if (!this.worker.pool.acknowledgements.read(this.check))
      for (const job of this.paused.keys()) this.check(job);
    const { resumable } = this;
    if (resumable.length === 0) return false;
    this.resumable = [];
    for (const pause of resumable) pause.resume();
    return true;
  }

  /** For a job that has been acknowledged or cancelled. */
  readonly check = (job: number): void => {
    const pause = this.paused.get(job);
    if (pause === undefined || !pause.canResume()) return;
    this.paused.delete(job);
    this.resumable.push(pause);
  };

  private async drive(scope: Scope, result: unknown, allowance: number): Promise<void> {
    const { outbox, pool } = this.worker;
    const { job, task } = scope;
    const { isAsync, iterator } = yieldsOf(isThenable(result) ? await result : result, task.name);
    const timeSlice = new TimeSlice();
    let produced = 0;
    let acknowledged = 0;
    let steps = 0;
    const isAhead = (): boolean => ((produced - acknowledged) | 0) >= allowance;
    const canResume = (): boolean => {
      acknowledged = pool.jobs.acknowledged(job);
      return !isAhead() || scope.cancellation !== undefined;
    };
    try {
      scope.throwIfCancelled();
      timeSlice.beginSlice();
      for (;;) {
        const step = isAsync ? await iterator.next() : iterator.next();
        if (step.done) return;
        produced = (produced + yieldCost(outbox.yielded(job, step.value, task.name), allowance)) | 0;
        if (++steps >= timeSlice.stride) steps = 0;
        if ((steps === 0 && timeSlice.isDue()) || (isAhead() && !canResume())) {
          await this.pause(job, canResume);
          timeSlice.beginSlice();
        }
        if (context.attention[0] !== 0 || scope.cancellation !== undefined) scope.throwIfCancelled();
      }
    } catch (error) {
      await iterator.return?.();
      throw error;
    }
  }

  private pause(job: number, canResume: () => boolean): Promise<void> {
    this.worker.outbox.flush();
    this.worker.wake();
    return new Promise((resume) => {
      this.paused.set(job, { canResume, resume });
      this.check(job);
    });
  }
}
