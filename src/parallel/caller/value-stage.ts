import type { Packet } from '../../codec/format/format';
import { unpack } from '../../codec/packet';
import { Fifo } from '../../flow/fifo';
import { COMPLETED, type Outlet } from '../../flow/gate';
import type { Stretch } from './lineup';
import { type PieceSettings, PieceStage } from './piece-stage';

const NONE: unknown[] = [];

/** A section whose values come to the caller, and go out one by one. */
export class ValueStage extends PieceStage {
  /** Unordered, those that need not wait for their turn. A failure does, so that the first is reported first. */
  private readonly early = new Fifo<Stretch>();
  /** The stretch that is being passed on, and how far that has come. */
  private current: Stretch | undefined = undefined;
  private passedCount = 0;
  private failureCount = 0;
  private values = NONE;
  private index = 0;

  /** `limit` counts down the values that may still go out. */
  constructor(
    outlet: Outlet,
    settings: PieceSettings,
    private readonly isOrdered: boolean,
    protected limit: number,
  ) {
    super(outlet, settings);
  }

  protected override arrived(stretch: Stretch): void {
    const { length, failures } = stretch.done!;
    if (!this.isOrdered && failures.length === 0) this.early.push(stretch);
    else if (length >= this.limit) this.endAt(stretch);
    else super.arrived(stretch);
  }

  protected isReady(): boolean {
    if (this.isHeldUp) return false;
    return this.current !== undefined || this.early.length > 0 || this.lineup.first?.done !== undefined;
  }

  protected emit(): void {
    const stretch = (this.current ??= this.nextStretch());
    if (stretch === undefined) return;
    const { failures, length } = stretch.done!;
    const failure = this.failureCount < failures.length ? failures[this.failureCount] : undefined;
    if (failure?.after === this.passedCount) {
      this.failureCount++;
      this.report(failure, stretch.supply);
    } else if (this.passedCount < length) {
      this.emitValue(stretch);
    } else {
      this.finishCurrent();
    }
  }

  protected override release(): void {
    super.release();
    this.early.clear();
    this.current = undefined;
    this.values = NONE;
  }

  private nextStretch(): Stretch | undefined {
    const stretch = this.early.length > 0 ? this.early.shift() : this.lineup.first!;
    // One that a failure has dropped.
    return stretch.chain === undefined ? undefined : stretch;
  }

  private emitValue(stretch: Stretch): void {
    const { values: packs, length, failures } = stretch.done!;
    if (this.index === this.values.length && !this.openPack(packs.shift()!)) return;
    const value = this.values[this.index];
    this.values[this.index++] = undefined;
    // Before the value goes: an end needs no open gate, and the source is left at once.
    if (--this.limit === 0) this.leaveEarly();
    else if (++this.passedCount === length && this.failureCount === failures.length) this.finishCurrent();
    this.outlet.next(value);
  }

  private openPack(pack: Packet | unknown[]): boolean {
    try {
      this.values = Array.isArray(pack) ? pack : (unpack(pack) as unknown[]);
      this.index = 0;
      return true;
    } catch (error) {
      this.abort(error);
      return false;
    }
  }

  private finishCurrent(): void {
    this.retire(this.current!);
    this.current = undefined;
    this.values = NONE;
    this.index = this.passedCount = this.failureCount = 0;
  }

  private leaveEarly(): void {
    this.release();
    this.ending = COMPLETED;
  }
}
