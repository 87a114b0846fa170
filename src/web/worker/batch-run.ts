import { packThrown } from '../../codec/packet';
import { type JobHost, LocalJob } from '../../direct/local-job';
import { YieldingJob } from '../../direct/yielding-job';
import { LARGEST_BATCH_BYTES } from '../../flow/batcher';
import type { WeighedCopy } from '../../flow/weighed-copy';
import { soon } from '../../platform/microtasks';
import { now, setImmediate } from '../../platform/time';
import { Form, MODE_FLAGS } from '../../protocol/forms';
import type { TaskDefinition } from '../../task/definition/definition';
import { foldingTask } from '../../task/fork/fold';
import { BATCH_TIME, Entry, Kind, Progress, type Reply, type Report, type Run } from '../common/messages';
import { openParcel, type Parcel, parcelOf, weightOf } from '../common/parcel';

/** A batch that takes longer, in milliseconds, was sized on a wrong guess. A generator then lets messages in. */
const SLICE = 2 * BATCH_TIME;
/**
 * What follows a yield may take long, so it is reported at once, unless that would be a flood: more than this many
 * in a slice, and more than one in `REPORT_TIME`.
 */
const PROMPT_YIELDS = 8;
/** Milliseconds since the last report, from which what has been made is worth a message of its own. */
const REPORT_TIME = 0.5;

export interface RunHost {
  report(report: Report): void;
  /** Takes a `Started` or a `GaveWay`. */
  noteTurn(reply: Reply): void;
}

/**
 * Runs the values of one batch, one after another. As soon as one of them has to wait, or the slice is over, it gives
 * back those that have not started, for other workers to take.
 */
export class BatchRun implements JobHost {
  readonly task: TaskDefinition;
  readonly timeout: number;
  readonly allowance: number;
  private readonly flags: number;
  private readonly values: Parcel[];
  private startedCount = 0;
  /** Of the last value that was started, until its code has ended. */
  private job: LocalJob | undefined = undefined;
  private resume: (() => void) | undefined = undefined;
  private progress = Progress.Running;
  private isAdvancing = false;
  private isTurnEnding = false;

  private readonly startedAt = now();
  private reportedAt = this.startedAt;
  /** A slice ends with the turn of the event loop, if not before. */
  private sliceEnd: number | undefined = undefined;
  private sliceBytes = 0;
  private promptYields: number;

  /* Not yet reported. */
  private entries: Entry[] = [];
  private parcels: Parcel[] = [];
  private returned: Parcel[] = [];

  constructor(
    private readonly order: Run,
    task: TaskDefinition,
    private readonly args: readonly unknown[],
    private readonly host: RunHost,
  ) {
    const { spec, values } = order;
    this.flags = MODE_FLAGS[spec.mode];
    this.task = this.flags & Form.Fold ? foldingTask(task) : task;
    this.timeout = spec.timeout;
    this.allowance = spec.allowance;
    this.values = values;
    this.promptYields = values.length === 1 ? PROMPT_YIELDS : 0;
  }

  /** Runs whatever can run now. */
  advance(): void {
    if (this.progress === Progress.Ended) return;
    this.sliceEnd ??= now() + SLICE;
    // Once a turn, or a generator that awaits only microtasks would send these for each yield.
    if (!this.isTurnEnding && this.resume !== undefined)
      this.host.noteTurn({ kind: Kind.Started, batch: this.order.batch });
    this.isAdvancing = true;
    while (this.step());
    this.isAdvancing = false;
    if (this.job === undefined) return this.report(Progress.Ended);
    if (this.isTurnEnding) return;
    this.isTurnEnding = true;
    // Another batch's code may get in before the turn has ended.
    this.host.noteTurn({ kind: Kind.GaveWay });
    setImmediate(() => this.endTurn());
  }

  acknowledge(index: number, cost: number): void {
    if (index === this.startedCount - 1) (this.job as YieldingJob | undefined)?.acknowledge(cost);
  }

  cancel(): void {
    this.values.length = this.startedCount;
    this.job?.cancel();
  }

  resolve(_index: number, result: unknown): void {
    this.note(Entry.Result, result as Parcel);
  }

  reject(_index: number, error: unknown): void {
    if (this.order.spec.stopsAtFailure) this.giveBack();
    this.note(Entry.Failure, error as Parcel);
  }

  yield(_index: number, value: unknown, cost: number): void {
    this.note(cost, value as Parcel);
    if (this.promptYields-- > 0 || now() - this.reportedAt >= REPORT_TIME) this.report(this.progress);
  }

  copy(original: unknown, root: string): WeighedCopy {
    const value = parcelOf(original, this.task.name, root);
    const bytes = weightOf(value);
    this.sliceBytes += bytes;
    return { value, bytes };
  }

  copyThrown(error: unknown): Parcel {
    return packThrown(error);
  }

  ended(): void {
    this.job = this.resume = undefined;
    this.advanceSoon();
  }

  resumeInTurn(resume: () => void): void {
    this.resume = resume;
    this.advanceSoon();
  }

  /** False if nothing more can be done in this slice. The first value always starts, so every batch makes progress. */
  private step(): boolean {
    const { resume } = this;
    if (this.startedCount > 0 && (now() > this.sliceEnd! || this.sliceBytes > LARGEST_BATCH_BYTES)) {
      this.giveBack();
      return false;
    }
    this.resume = undefined;
    if (resume !== undefined) resume();
    else if (this.job === undefined && this.startedCount < this.values.length) this.startNext();
    else return false;
    return true;
  }

  private startNext(): void {
    // This value may be the slow one.
    if (this.entries.length > 0 && now() - this.reportedAt >= REPORT_TIME) this.report(this.progress);
    const index = this.startedCount++;
    const value = openParcel(this.values[index]);
    this.values[index] = undefined;
    this.job = this.flags & Form.Generator ? new YieldingJob(this, index) : new LocalJob(this, index);
    this.job.start(this.flags & Form.Spread ? (value as unknown[]) : [value, ...this.args]);
  }

  /** An `await` that took only microtasks is over by now, so a value that is still unfinished really waits. */
  private endTurn(): void {
    this.isTurnEnding = false;
    if (this.progress === Progress.Ended) return;
    this.sliceEnd = undefined;
    this.sliceBytes = 0;
    this.promptYields = PROMPT_YIELDS;
    this.giveBack();
    if (this.progress === Progress.Running || this.entries.length > 0) this.report(Progress.Waiting);
    if (this.resume !== undefined) this.advance();
  }

  /** Outside `advance` the news comes from within a task, and the next value must not run as a part of that. */
  private advanceSoon(): void {
    if (!this.isAdvancing) soon(() => this.advance());
  }

  private giveBack(): void {
    this.returned.push(...this.values.splice(this.startedCount));
  }

  private note(entry: Entry, parcel: Parcel): void {
    this.entries.push(entry);
    this.parcels.push(parcel);
    this.advanceSoon();
  }

  private report(progress: Progress): void {
    const { entries, parcels, returned } = this;
    this.entries = [];
    this.parcels = [];
    this.returned = [];
    this.progress = progress;
    this.reportedAt = now();
    const elapsed = this.reportedAt - this.startedAt;
    this.host.report({
      kind: Kind.Report,
      batch: this.order.batch,
      entries,
      parcels,
      returned,
      progress,
      elapsed,
    });
  }
}
