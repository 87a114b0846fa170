import { WorkerCrashError } from '../errors';
import { Batcher } from '../flow/batcher';
import type { LaneSink } from '../flow/executor';
import { Fifo } from '../flow/fifo';
import { VALUE_NAMES } from '../protocol/forms';
import { areSegments } from './payload/orders';
import { malformed } from './payload/payload';
import type {
  HostedLane,
  JobListener,
  JobReply,
  PackedValue,
  RemoteLaneHost,
  RemoteLaneSpec,
} from './remote-host';

const FEWEST_WAITING = 4;
/** How many jobs may end without a value's outcome, for a reason that may well be lasting, before it fails. */
const MOST_MISSES = 3;

interface Item extends PackedValue {
  readonly key: number;
  /** Its place among all that the lane was sent. */
  readonly serial: number;
  /** It orders a piece of a pipeline, so its result must be segments. */
  readonly isPiece: boolean;
  misses: number;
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
export class RemoteLane implements HostedLane {
  private readonly args: PackedValue;
  private readonly unstarted = new Batcher<Item>();
  /** Were on servers that kept dying. They run one at a time, so that only the culprit fails. */
  private readonly suspects = new Fifo<Item>();
  private readonly batches = new Set<Batch>();
  private startedCount = 0;
  private isTryingSuspect = false;
  private outstanding = 0;
  private sentCount = 0;
  /** The serial of the first value to have failed, if that makes the later ones pointless. */
  private failedAt = Infinity;
  private hasValuesToDrop = false;
  private isPaused = false;
  private isScheduled = false;
  private isClosed = false;

  constructor(
    private readonly host: RemoteLaneHost,
    private readonly spec: RemoteLaneSpec,
    private readonly sink: LaneSink,
  ) {
    this.args = host.pack([...spec.args], spec.task, 'options.args');
  }

  send(key: number, value: unknown): number {
    this.host.checkOpen();
    const { stored, bytes } = this.host.pack(value, this.spec.task, VALUE_NAMES[this.spec.mode]);
    if (this.failedAt !== Infinity) return bytes;
    const isPiece = this.spec.pipeline !== undefined && 'piece' in (value as object);
    this.unstarted.push({ key, serial: this.sentCount++, stored, bytes, isPiece, misses: 0 });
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
    for (const collection of [this.batches, this.unstarted, this.suspects]) collection.clear();
    this.host.setBusy(this, false);
  }

  abort(error: unknown): void {
    if (this.isClosed) return;
    this.close();
    this.sink.abort(error);
  }

  /** Waits only for the end of this turn, in which the source may give more. */
  private schedule(): void {
    if (this.isScheduled) return;
    this.isScheduled = true;
    this.host.defer(() => {
      this.isScheduled = false;
      try {
        this.dispatch();
      } catch (error) {
        this.abort(error);
      }
    });
  }

  private dispatch(): void {
    const isPaused = this.isPaused && !this.host.isClosing;
    while (this.mayPost()) {
      if (this.suspects.length > 0 && !this.isTryingSuspect) this.post([this.suspects.shift()], true);
      else if (this.unstarted.hasBatch(isPaused)) this.post(this.unstarted.take(), false);
      else return;
    }
  }

  private mayPost(): boolean {
    const { batches, startedCount } = this;
    if (batches.size >= this.spec.concurrency) return false;
    return batches.size - startedCount < Math.max(FEWEST_WAITING, startedCount);
  }

  private post(items: Item[], isSuspect: boolean): void {
    const listener: JobListener = {
      started: () => this.started(batch),
      replied: (replies) => this.replied(batch, replies),
      failed: (error) => this.failed(batch, error),
      lost: (error) => this.lost(batch, error),
    };
    const batch: Batch = {
      unanswered: new Map(items.entries()),
      isSuspect,
      answeredCount: 0,
      hasStarted: false,
      cancel: this.host.addJob(this.spec, this.args, items, listener),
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

  private replied(batch: Batch, replies: readonly JobReply[]): void {
    for (const reply of replies) this.takeReply(batch, reply);
    // Its end is not waited for: a server that fails to record it would hold up the stream until it counts as dead.
    if (batch.unanswered.size === 0) {
      batch.cancel();
      this.forget(batch);
    }
    this.flush();
  }

  private takeReply(batch: Batch, { outcomes, returned, elapsed, bytes }: JobReply): void {
    const { unanswered } = batch;
    for (const [index, isFulfilled, value] of outcomes) {
      const item = unanswered.get(index);
      if (item === undefined) continue;
      unanswered.delete(index);
      batch.answeredCount++;
      if (!isFulfilled) this.reject(item, value);
      else if (item.isPiece && !areSegments(value))
        this.reject(item, malformed('a result is no list of segments'));
      else this.resolve(item, value, Math.ceil(bytes / outcomes.length));
    }
    for (const index of returned) {
      const item = unanswered.get(index);
      if (item !== undefined) this.sendAgain(item, batch.isSuspect);
      unanswered.delete(index);
    }
    if (returned.length > 0) this.unstarted.startOver();
    else this.unstarted.measure(batch.answeredCount, elapsed);
  }

  private failed(batch: Batch, error: Error): void {
    for (const item of batch.unanswered.values()) {
      if (error instanceof WorkerCrashError && !batch.isSuspect) this.sendAgain(item, true);
      else this.reject(item, error);
    }
    this.forget(batch);
    this.flush();
  }

  private lost(batch: Batch, error: Error | undefined): void {
    for (const item of batch.unanswered.values()) {
      if (error !== undefined && ++item.misses === MOST_MISSES) this.reject(item, error);
      else this.sendAgain(item, batch.isSuspect);
    }
    this.forget(batch);
    this.flush();
  }

  private sendAgain(item: Item, isSuspect: boolean): void {
    if (item.serial >= this.failedAt) this.outstanding--;
    else if (isSuspect) this.suspects.push(item);
    else this.unstarted.giveBack(item);
  }

  private resolve(item: Item, value: unknown, bytes: number): void {
    this.outstanding--;
    this.sink.resolve(item.key, value, bytes);
  }

  private reject(item: Item, error: unknown): void {
    this.outstanding--;
    this.sink.reject(item.key, error);
    if (!this.spec.stopsAtFailure || item.serial > this.failedAt) return;
    this.failedAt = item.serial;
    this.hasValuesToDrop = true;
  }

  /** The stream may still wait a long time for the values before the one that failed. */
  private dropLaterValues(): void {
    this.hasValuesToDrop = false;
    this.outstanding -= this.unstarted.dropAfter(this.failedAt);
    for (let left = this.suspects.length; left > 0; left--) this.sendAgain(this.suspects.shift(), true);
    for (const batch of this.batches) {
      if ([...batch.unanswered.values()].some((item) => item.serial < this.failedAt)) continue;
      this.outstanding -= batch.unanswered.size;
      batch.cancel();
      this.forget(batch);
    }
  }

  private forget(batch: Batch): void {
    this.batches.delete(batch);
    if (batch.hasStarted) this.startedCount--;
    if (batch.isSuspect) this.isTryingSuspect = false;
  }

  private flush(): void {
    if (this.hasValuesToDrop) this.dropLaterValues();
    this.schedule();
    if (this.outstanding === 0) this.host.setBusy(this, false);
    this.sink.flush();
  }
}
