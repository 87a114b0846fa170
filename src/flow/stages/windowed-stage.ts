import { SerializationError } from '../../errors';
import { setImmediate } from '../../platform/time';
import type { Lane, LaneMode, LaneSink } from '../executor';
import type { Outlet } from '../gate';
import type { TaskSettings } from '../options';
import { Stage } from './stage';
import { type Slot, SlotState, Window, WINDOW_BYTES } from './window';

const LARGEST_REFILL = 64;
const LARGEST_ALLOWANCE = 2 ** 30;
/** Keeps the division of `highWaterMark` meaningful when both it and `concurrency` are infinite. */
const MOST_SHARES = Number.MAX_SAFE_INTEGER;

/** Sends each value down a lane, and holds its outcome in a {@link Window} until its turn comes. */
export abstract class WindowedStage extends Stage implements LaneSink {
  protected readonly window: Window;
  /** Open from `start` until no outcome is left to wait for. */
  protected lane: Lane | undefined = undefined;
  /** Each running generator's share of `highWaterMark`. */
  protected allowance = 1;
  /** However large the values are, there is room for one on each worker. */
  private alwaysAdmitted = 1;
  /** The source is pulled until this many values are unfinished, or more if they weigh less than `lookahead`. */
  private alwaysPulled = 1;
  private lookahead = Infinity;
  private runningCount = 0;
  private hasFailed = false;
  private isPaused = false;
  private isTrimDue = false;
  /** A consumer that takes one value at a time would otherwise wake the source, and a worker, for each. */
  private readonly refillAt: number;

  constructor(
    outlet: Outlet,
    protected readonly settings: TaskSettings,
    private readonly mode: LaneMode,
  ) {
    super(outlet);
    this.window = new Window(settings.ordered);
    const { highWaterMark } = settings;
    this.refillAt = highWaterMark - Math.min(Math.ceil(highWaterMark / 16), LARGEST_REFILL);
  }

  /** A source that pushes may reuse its value, so that is copied at once for as long as the window can hold it. */
  override get hasRoom(): boolean {
    if (this.gate.isOpen) return true;
    return !this.isClosed && !this.hasFailed && this.ending === undefined && this.isBelowLimits();
  }

  get unemitted(): number {
    return this.window.size;
  }

  abstract resolve(key: number, value: unknown, bytes: number): void;
  abstract yield(key: number, value: unknown, cost: number): void;
  /** Puts a slot that has news in line. Only for an unordered window. */
  protected abstract enqueue(slot: Slot): void;

  reject(key: number, error: unknown): void {
    if (!this.settings.settled) {
      this.hasFailed = true;
      this.gate.shut();
      this.window.restoreOrder();
    }
    this.settle(key, SlotState.Rejected, error, 0);
  }

  protected override acquire(): void {
    const { task, args, timeout, highWaterMark } = this.settings;
    const executor = this.settings.executor();
    const concurrency = this.settings.concurrency ?? executor.parallelism;
    if (executor.parallelism !== Infinity) this.alwaysAdmitted = Math.min(concurrency, executor.parallelism);
    const share = Math.floor(highWaterMark / Math.min(concurrency, MOST_SHARES));
    const allowance = (this.allowance = Math.max(1, Math.min(share, LARGEST_ALLOWANCE)));
    const stopsAtFailure = !this.settings.settled;
    const spec = { task, mode: this.mode, args, concurrency, timeout, allowance, stopsAtFailure };
    this.lane = this.openLaneTo(executor, spec, this);
    this.alwaysPulled = concurrency + executor.parallelism;
    this.lookahead = this.lane.lookahead ?? Infinity;
  }

  protected accept(value: unknown, held: unknown): void {
    // First: a getter in the value may push another.
    const slot = this.window.occupy();
    if (this.emitsOriginals) slot.value = held;
    else if (held === undefined) this.noteUnheld(value);
    this.runningCount++;
    try {
      this.window.weigh(slot, this.lane!.send(slot.key, value));
    } catch (error) {
      return this.refuse(slot, error);
    }
    if (!this.wantsValue()) this.gate.shut();
  }

  protected settle(key: number, state: SlotState, value: unknown, bytes: number): void {
    const slot = this.window.slots[key];
    this.runningCount--;
    this.window.settle(slot, state, value, bytes);
    if (!this.window.isOrdered) this.enqueue(slot);
  }

  protected emitValue(value: unknown): void {
    this.outlet.next(this.settings.settled ? { status: 'fulfilled', value } : value);
  }

  /** Frees the first slot in line, which has settled, and emits what it held. */
  protected emitOutcome(): void {
    const { state, value } = this.window.first!;
    this.window.vacate();
    if (state === SlotState.Fulfilled) this.emitValue(value);
    else if (state === SlotState.Rejected) this.emitFailure(value);
  }

  /** Whether so much waits for the consumer that no more values should start. */
  protected isBackedUp(): boolean {
    return this.window.settledBytes >= WINDOW_BYTES;
  }

  protected isEmpty(): boolean {
    return this.window.size === 0;
  }

  protected updateDemand(): void {
    // With nothing left to wait for, a slow consumer must not keep the pool from closing.
    if (this.ending !== undefined && this.runningCount === 0) return this.closeLane();
    if (this.window.size === 0) this.trimSoon();
    if (this.isPaused !== this.isBackedUp()) {
      this.isPaused = !this.isPaused;
      this.lane?.setPaused(this.isPaused);
    }
    if (this.ending !== undefined || this.hasFailed || !this.wantsValue()) this.gate.shut();
    else if (this.window.size <= this.refillAt || !this.isReady()) this.gate.open();
  }

  /** For a window that is empty: a stream that falls silent must not keep the memory of its last burst. */
  protected trim(): void {
    this.window.trim();
  }

  protected release(): void {
    this.closeLane();
    this.window.discard();
  }

  /** Workers that keep up empty a busy stream's window many times a turn, and it would grow again each time. */
  private trimSoon(): void {
    if (!this.window.hasGrown) return this.trim();
    if (this.isTrimDue) return;
    this.isTrimDue = true;
    setImmediate(() => {
      this.isTrimDue = false;
      if (this.window.size === 0) this.trim();
    });
  }

  private closeLane(): void {
    this.lane?.close();
    this.lane = undefined;
  }

  private emitFailure(reason: unknown): void {
    if (this.settings.settled) this.outlet.next({ status: 'rejected', reason });
    else this.abort(reason);
  }

  private wantsValue(): boolean {
    const { bytes, settledBytes } = this.window;
    return (
      this.isBelowLimits() && (bytes - settledBytes < this.lookahead || this.runningCount < this.alwaysPulled)
    );
  }

  private isBelowLimits(): boolean {
    const { size, bytes } = this.window;
    return size < this.settings.highWaterMark && (bytes < WINDOW_BYTES || size < this.alwaysAdmitted);
  }

  private refuse({ key }: Slot, error: unknown): void {
    if (!(error instanceof SerializationError)) {
      this.settle(key, SlotState.Spent, undefined, 0);
      return this.error(error);
    }
    this.reject(key, error);
    if (!this.wantsValue()) this.gate.shut();
    this.flush();
  }
}
