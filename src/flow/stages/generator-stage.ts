import { Fifo } from '../fifo';
import { type Slot, SlotState } from './window';
import { WindowedStage } from './windowed-stage';

/** What one generator has yielded and the consumer has not yet taken. */
class Backlog {
  readonly values = new Fifo<unknown>();
  readonly costs = new Fifo<number>();
  /** The cost of yields that were emitted since the generator last heard from us. */
  unacknowledged = 0;
  isInLine = false;
}

/** The yields of one generator for each value. A generator runs at most its allowance ahead of the consumer. */
export class GeneratorStage extends WindowedStage {
  /** By key, and reused with the slot. */
  private readonly backlogs: (Backlog | undefined)[] = [];
  heldCost = 0;

  resolve(key: number): void {
    this.settle(key, SlotState.Spent, undefined, 0);
  }

  yield(key: number, value: unknown, cost: number): void {
    const backlog = this.backlogOf(key);
    backlog.values.push(value);
    backlog.costs.push(cost);
    this.heldCost += cost;
    if (!this.window.isOrdered) this.enqueue(this.window.slots[key]);
  }

  protected enqueue(slot: Slot): void {
    const backlog = this.backlogOf(slot.key);
    if (backlog.isInLine) return;
    backlog.isInLine = true;
    this.window.lineUp(slot);
  }

  /** Short generators end within their allowance, so it alone would let their yields pile up. */
  protected override isBackedUp(): boolean {
    return this.heldCost >= this.settings.highWaterMark;
  }

  protected isReady(): boolean {
    const { first } = this.window;
    if (first === undefined) return false;
    return first.state !== SlotState.Running || this.backlogOf(first.key).values.length > 0;
  }

  protected emit(): void {
    const slot = this.window.first!;
    const backlog = this.backlogOf(slot.key);
    if (backlog.values.length > 0) return this.emitYield(slot, backlog);
    backlog.unacknowledged = 0;
    backlog.isInLine = false;
    this.emitOutcome();
  }

  protected override trim(): void {
    super.trim();
    this.backlogs.length = 0;
  }

  protected override release(): void {
    super.release();
    this.backlogs.length = 0;
  }

  private emitYield(slot: Slot, backlog: Backlog): void {
    const value = backlog.values.shift();
    const cost = backlog.costs.shift();
    this.heldCost -= cost;
    backlog.unacknowledged += cost;
    // Acknowledging wakes a worker, so it is done in batches.
    const isDue = backlog.values.length === 0 || 2 * backlog.unacknowledged >= this.allowance;
    if (isDue && slot.state === SlotState.Running) this.acknowledge(slot, backlog);
    this.emitValue(value);
  }

  private acknowledge(slot: Slot, backlog: Backlog): void {
    this.lane!.acknowledge(slot.key, backlog.unacknowledged);
    backlog.unacknowledged = 0;
    if (this.window.isOrdered) return;
    // Unordered generators take turns, or an endless one would keep the front for ever.
    this.window.stepAside();
    backlog.isInLine = false;
    if (backlog.values.length > 0) this.enqueue(slot);
  }

  private backlogOf(key: number): Backlog {
    return (this.backlogs[key] ??= new Backlog());
  }
}
