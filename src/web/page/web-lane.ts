import type { Chain, Link } from '../../chain';
import { Batcher } from '../../flow/batcher';
import type { Lane, LaneSink, LaneSpec } from '../../flow/executor';
import { type CallMode, VALUE_NAMES } from '../../protocol/forms';
import { BATCH_TIME, type CallSpec, Entry, Progress, type Report } from '../common/messages';
import { openParcel, type Parcel, parcelOf, weightOf } from '../common/parcel';
import { Batch, type BatchOwner, type Item } from './batch';
import { BatchLimit } from './batch-limit';
import type { WorkerHandle } from './worker-handle';

export type WebLaneSpec = Omit<LaneSpec, 'mode'> & { readonly mode: CallMode };

export interface LaneHost {
  readonly isClosing: boolean;
  /** Throws if no more values are taken. */
  checkOpen(isFinishing: boolean): void;
  /** Its `demand` or `isBusy` may have changed. */
  update(lane: WebLane): void;
  dispatch(): void;
  dispatchSoon(): void;
  closed(lane: WebLane): void;
}

/** A float, and so it never wraps. */
let laneCount = 0;

/** One stream's way to the workers. A batch runs one value at a time, so `concurrency` bounds the batches. */
export class WebLane implements Lane, BatchOwner, Link<WebLane> {
  readonly id = laneCount++;
  readonly name: string;
  readonly spec: CallSpec;
  readonly args: Parcel;
  previous: WebLane | undefined = undefined;
  next: WebLane | undefined = undefined;
  chain: Chain<WebLane> | undefined = undefined;
  private readonly unstarted = new Batcher<Item>(BATCH_TIME);
  private readonly limit = new BatchLimit();
  private readonly batches = new Map<Batch, WorkerHandle>();
  /** By key, the values that have yielded and have no outcome. */
  private readonly generators = new Map<number, Batch>();
  private sentCount = 0;
  /** The serial of the first value to have failed, if that makes the later ones pointless. */
  private failedAt = Infinity;
  /** What `heldCost` was when `isStalled` last found every generator paused, unless one was acknowledged since. */
  private stalledAt: number | undefined = undefined;
  private isPaused = false;
  private isClosed = false;

  constructor(
    private readonly host: LaneHost,
    task: CallSpec['task'],
    private readonly settings: WebLaneSpec,
    private readonly sink: LaneSink,
  ) {
    const { mode, args, timeout, allowance, stopsAtFailure = false } = settings;
    this.name = typeof task === 'string' ? task : task.name;
    this.spec = { task, mode, timeout, allowance, stopsAtFailure };
    this.args = args.length === 0 ? undefined : parcelOf(args, this.name, 'options.args');
  }

  /** How many more workers it could use now. */
  get demand(): number {
    if (!this.unstarted.hasBatch(this.isPaused && !this.host.isClosing)) return 0;
    return Math.min(this.unstarted.length, this.settings.concurrency - this.batches.size);
  }

  get isBusy(): boolean {
    return this.unstarted.length > 0 || this.batches.size > 0;
  }

  send(key: number, value: unknown): number {
    const { host } = this;
    host.checkOpen(this.sink.isFinishing === true);
    const parcel = parcelOf(value, this.name, VALUE_NAMES[this.spec.mode]);
    const bytes = weightOf(parcel);
    // A getter in the value may have closed the lane.
    if (this.failedAt !== Infinity || this.isClosed) return bytes;
    const wasBusy = this.isBusy;
    this.limit.noteValue(wasBusy);
    this.unstarted.push({ key, serial: this.sentCount++, bytes, parcel });
    host.update(this);
    // Whatever follows a lone value waits for the microtask, by when the source may have given a batch.
    if (wasBusy) host.dispatchSoon();
    else host.dispatch();
    return bytes;
  }

  setPaused(paused: boolean): void {
    this.isPaused = paused;
    this.host.update(this);
    this.host.dispatchSoon();
  }

  acknowledge(key: number, cost: number): void {
    const batch = this.generators.get(key);
    if (batch === undefined) return;
    batch.unacknowledged -= cost;
    this.stalledAt = undefined;
    this.batches.get(batch)!.acknowledge(batch, cost);
  }

  close(): void {
    if (this.isClosed) return;
    this.isClosed = true;
    for (const [batch, worker] of this.batches) worker.cancel(batch);
    for (const collection of [this.batches, this.generators, this.unstarted]) collection.clear();
    this.host.closed(this);
  }

  /** There must be demand, and the worker must be free. */
  postTo(worker: WorkerHandle): void {
    // The page can time a value only if it knows when that starts.
    const most = this.spec.timeout === Infinity ? this.limit.next(this.unstarted.length) : 1;
    const batch = new Batch(this, this.unstarted.take(most));
    this.batches.set(batch, worker);
    worker.run(batch);
  }

  take(batch: Batch, { entries, parcels, returned, progress, elapsed }: Report): void {
    for (let index = 0; index < entries.length; index++)
      this.takeEntry(batch, entries[index], parcels[index]);
    batch.hasReturned ||= returned.length > 0;
    batch.hasWaited ||= progress === Progress.Waiting;
    batch.items.splice(batch.items.length - returned.length).forEach((item, index) => {
      item.parcel = returned[index];
      if (item.serial < this.failedAt) this.unstarted.giveBack(item);
    });
    if (batch.hasWaited) this.unstarted.startOver();
    else if (progress === Progress.Ended) {
      this.unstarted.measure(batch.answeredCount, Math.max(elapsed, batch.hasReturned ? BATCH_TIME : 0));
      this.limit.noteBatch(elapsed);
    }
    if (progress === Progress.Ended) this.batches.delete(batch);
    this.host.update(this);
  }

  fail(batch: Batch, error: Error): void {
    this.batches.delete(batch);
    for (const item of batch.items.slice(batch.answeredCount)) this.reject(item, error);
    this.host.update(this);
  }

  failUnstarted(error: Error): void {
    while (this.unstarted.length > 0) for (const item of this.unstarted.take()) this.reject(item, error);
    this.host.update(this);
  }

  /** Whether its generators have all been paused, and their consumer has taken nothing, since the last call. */
  isStalled(): boolean {
    const before = this.stalledAt;
    const { allowance } = this.spec;
    const arePaused = [...this.batches.keys()].every((batch) => batch.unacknowledged >= allowance);
    this.stalledAt = arePaused && this.demand === 0 ? this.sink.heldCost : undefined;
    return before !== undefined && before === this.stalledAt;
  }

  failAll(error: Error): void {
    for (const [batch, worker] of this.batches) {
      this.fail(batch, error);
      worker.cancel(batch);
    }
    this.failUnstarted(error);
  }

  flush(): void {
    if (!this.isBusy) this.limit.noteIdle();
    if (!this.isClosed) this.sink.flush();
  }

  private takeEntry(batch: Batch, entry: Entry, parcel: Parcel): void {
    const item = batch.items[batch.answeredCount];
    const bytes = weightOf(parcel);
    const value = openParcel(parcel);
    if (entry > Entry.Result) {
      this.generators.set(item.key, batch);
      batch.unacknowledged += entry;
      return this.sink.yield(item.key, value, entry);
    }
    batch.answeredCount++;
    batch.unacknowledged = 0;
    if (entry === Entry.Failure) return this.reject(item, value);
    if (this.generators.size > 0) this.generators.delete(item.key);
    this.sink.resolve(item.key, value, bytes);
  }

  private reject({ key, serial }: Item, error: unknown): void {
    this.generators.delete(key);
    this.sink.reject(key, error);
    if (!this.spec.stopsAtFailure || serial > this.failedAt) return;
    this.failedAt = serial;
    this.unstarted.dropAfter(serial);
  }
}
