import { copyOf } from '../codec/packet';
import { WorkerCrashError } from '../errors';
import type { Lane, LaneSink } from '../flow/executor';
import { Fifo } from '../flow/fifo';
import { setImmediate } from '../platform/time';
import { VALUE_NAMES } from '../protocol/forms';
import type { JobListener } from './job-tracker';
import {
  BATCH_BYTES,
  CANCELLATION,
  parseReply,
  type Reply,
  type Request,
  type RequestMode,
  VERSION,
} from './payload';
import { restore } from './restore';
import { type SizedValue, store } from './store';

/** Milliseconds of work that make the cost of a job small, and yet keep nobody waiting. */
const BATCH_TIME = 20;
/** An eighth of the default `highWaterMark`, so that several batches are always under way. */
const LARGEST_BATCH = 512;
const BATCH_GROWTH = 8;
const FEWEST_WAITING = 4;

export interface RemoteLaneSpec {
  /** Its name in the `tasks` table. */
  readonly task: string;
  readonly mode: RequestMode;
  readonly args: readonly unknown[];
  readonly concurrency: number;
  readonly timeout: number;
}

export interface RemoteLaneHost {
  /** Throws if no more values are taken. */
  checkOpen(): void;
  readonly isClosing: boolean;
  addJob(request: Request, listener: JobListener): () => void;
  /** The lane has values without an outcome, or has them no longer. */
  setBusy(lane: RemoteLane, isBusy: boolean): void;
}

interface Item extends SizedValue {
  readonly key: number;
}

/** The values of one job. */
interface Batch {
  /** By their place in the request. One that leaves is heard of no more, however often its job runs. */
  readonly unanswered: Map<number, Item>;
  readonly isSuspect: boolean;
  answeredCount: number;
  hasStarted: boolean;
  cancel(): void;
}

/**
 * One stream's way into a cluster: gathers values into jobs, and gives each value one outcome.
 *
 * A server runs the values of a job one after another, so `concurrency` bounds the jobs. Apart from that, the
 * lane keeps as many jobs waiting as servers have taken from it. That doubles until it fills a cluster of any
 * size, and leaves the queue short, so that later streams get their turn and little is there to cancel.
 */
export class RemoteLane implements Lane {
  private readonly args: SizedValue;
  private readonly fresh = new Fifo<Item>();
  /** Came back unstarted. They are older than the fresh ones, so they go first. */
  private readonly returned = new Fifo<Item>();
  /** Were on servers that kept dying. They run one at a time, so that only the culprit fails. */
  private readonly suspects = new Fifo<Item>();
  private readonly batches = new Set<Batch>();
  private startedCount = 0;
  private isTryingSuspect = false;
  private batchSize = 1;
  private outstanding = 0;
  private isPaused = false;
  private isScheduled = false;
  private isClosed = false;

  constructor(
    private readonly host: RemoteLaneHost,
    private readonly spec: RemoteLaneSpec,
    private readonly sink: LaneSink,
  ) {
    this.args = this.copy([...spec.args], 'options.args');
  }

  send(key: number, value: unknown): number {
    this.host.checkOpen();
    const { stored, bytes } = this.copy(value, VALUE_NAMES[this.spec.mode]);
    this.fresh.push({ key, stored, bytes });
    if (this.outstanding++ === 0) this.host.setBusy(this, true);
    this.schedule();
    return bytes;
  }

  setPaused(paused: boolean): void {
    this.isPaused = paused;
    if (!paused) this.schedule();
  }

  /** No generator runs here. */
  acknowledge(): void {}

  close(): void {
    if (this.isClosed) return;
    this.isClosed = true;
    for (const batch of this.batches) batch.cancel();
    for (const collection of [this.batches, this.fresh, this.returned, this.suspects]) collection.clear();
    this.host.setBusy(this, false);
  }

  abort(error: unknown): void {
    if (this.isClosed) return;
    this.close();
    this.sink.abort(error);
  }

  private copy(value: unknown, root: string): SizedValue {
    const { task } = this.spec;
    const isPlain = typeof value === 'number' || typeof value === 'string';
    return store(isPlain ? value : copyOf(value, task, root), task, root);
  }

  /** Waits only for the end of this turn, in which the source may give more. */
  private schedule(): void {
    if (this.isScheduled) return;
    this.isScheduled = true;
    setImmediate(() => {
      this.isScheduled = false;
      try {
        this.dispatch();
      } catch (error) {
        this.abort(error);
      }
    });
  }

  private dispatch(): void {
    // Values that have come back go on through a pause: the results that caused it may be waiting for them.
    const takesFresh = !this.isPaused || this.host.isClosing;
    while (this.mayPost()) {
      if (this.suspects.length > 0 && !this.isTryingSuspect) this.post([this.suspects.shift()], true);
      else if (this.returned.length > 0) this.post(this.takeBatch(this.returned), false);
      else if (this.fresh.length > 0 && takesFresh) this.post(this.takeBatch(this.fresh), false);
      else return;
    }
  }

  private mayPost(): boolean {
    const { batches, startedCount } = this;
    if (batches.size >= this.spec.concurrency) return false;
    return batches.size - startedCount < Math.max(FEWEST_WAITING, startedCount);
  }

  private takeBatch(line: Fifo<Item>): Item[] {
    const items = [line.shift()];
    let { bytes } = items[0];
    while (items.length < this.batchSize && line.length > 0 && (bytes += line.peek().bytes) <= BATCH_BYTES) {
      items.push(line.shift());
    }
    return items;
  }

  private post(items: Item[], isSuspect: boolean): void {
    const { task, mode, timeout } = this.spec;
    const request: Request = {
      version: VERSION,
      task,
      mode,
      timeout: timeout === Infinity ? null : timeout,
      args: this.args.stored,
      values: items.map((item) => item.stored),
    };
    const batch: Batch = {
      unanswered: new Map(items.entries()),
      isSuspect,
      answeredCount: 0,
      hasStarted: false,
      cancel: this.host.addJob(request, {
        started: () => this.started(batch),
        replied: (lines) => this.replied(batch, lines),
        ended: (failure) => this.ended(batch, failure),
      }),
    };
    this.batches.add(batch);
    this.isTryingSuspect ||= isSuspect;
  }

  private started(batch: Batch): void {
    if (batch.hasStarted) return;
    batch.hasStarted = true;
    this.startedCount++;
    this.schedule();
  }

  private replied(batch: Batch, lines: readonly string[]): void {
    for (const line of lines) {
      try {
        if (line !== CANCELLATION) this.takeReply(batch, parseReply(line), line.length);
      } catch (error) {
        batch.cancel();
        return this.ended(batch, error as Error);
      }
    }
    this.flush();
  }

  private takeReply(batch: Batch, { outcomes, returned, elapsed }: Reply, bytes: number): void {
    const { unanswered } = batch;
    for (const [index, isFulfilled, stored] of outcomes) {
      const item = unanswered.get(index);
      if (item === undefined) continue;
      const value = restore(stored);
      unanswered.delete(index);
      batch.answeredCount++;
      this.outstanding--;
      if (isFulfilled) this.sink.resolve(item.key, value, Math.ceil(bytes / outcomes.length));
      else this.sink.reject(item.key, value);
    }
    for (const index of returned) {
      const item = unanswered.get(index);
      if (item !== undefined) (batch.isSuspect ? this.suspects : this.returned).push(item);
      unanswered.delete(index);
    }
    this.batchSize = returned.length > 0 ? 1 : nextBatchSize(batch.answeredCount, elapsed);
  }

  private ended(batch: Batch, failure: Error | undefined): void {
    this.batches.delete(batch);
    if (batch.hasStarted) this.startedCount--;
    if (batch.isSuspect) this.isTryingSuspect = false;
    for (const item of batch.unanswered.values()) {
      if (failure === undefined) this.returned.push(item);
      else if (failure instanceof WorkerCrashError && !batch.isSuspect) this.suspects.push(item);
      else {
        this.outstanding--;
        this.sink.reject(item.key, failure);
      }
    }
    this.flush();
  }

  private flush(): void {
    this.schedule();
    if (this.outstanding === 0) this.host.setBusy(this, false);
    this.sink.flush();
  }
}

/** Grows by steps, since a few quick values say little about the next five hundred. */
function nextBatchSize(count: number, elapsed: number): number {
  const fitting = Math.floor((count * BATCH_TIME) / Math.max(elapsed, 0.001));
  return Math.max(1, Math.min(fitting, count * BATCH_GROWTH, LARGEST_BATCH));
}
