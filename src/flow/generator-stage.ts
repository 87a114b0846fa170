import { Fifo } from './fifo';
import { SlotState } from './window';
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
  /** By slot, and reused with it. */
  private readonly backlogs: (Backlog | undefined)[] = [];
  private heldCost = 0;

  resolve(slot: number): void {
    this.settle(slot, SlotState.Fulfilled, undefined, 0);
  }

  yield(slot: number, value: unknown, cost: number): void {
    const backlog = this.backlogOf(slot);
    backlog.values.push(value);
    backlog.costs.push(cost);
    this.heldCost += cost;
    if (!this.window.isOrdered) this.enqueue(slot);
  }

  protected enqueue(slot: number): void {
    const backlog = this.backlogOf(slot);
    if (backlog.isInLine) return;
    backlog.isInLine = true;
    this.window.line.push(slot);
  }

  /** Short generators end within their allowance, so it alone would let their yields pile up. */
  protected override isBackedUp(): boolean {
    return this.heldCost >= this.settings.highWaterMark;
  }

  protected isReady(): boolean {
    const { line, states } = this.window;
    if (line.length === 0) return false;
    const slot = line.peek();
    return this.backlogOf(slot).values.length > 0 || states[slot] !== SlotState.Running;
  }

  protected emit(): void {
    const slot = this.window.line.peek();
    const backlog = this.backlogOf(slot);
    if (backlog.values.length > 0) this.emitYield(slot, backlog);
    else this.retire(slot, backlog);
  }

  private emitYield(slot: number, backlog: Backlog): void {
    const value = backlog.values.shift();
    const cost = backlog.costs.shift();
    this.heldCost -= cost;
    backlog.unacknowledged += cost;
    // Acknowledging wakes a worker, so it is done in batches.
    const isDue = backlog.values.length === 0 || 2 * backlog.unacknowledged >= this.allowance;
    if (isDue && this.window.states[slot] === SlotState.Running) this.acknowledge(slot, backlog);
    this.emitValue(value);
  }

  private acknowledge(slot: number, backlog: Backlog): void {
    this.lane!.acknowledge(slot, backlog.unacknowledged);
    backlog.unacknowledged = 0;
    if (this.window.isOrdered) return;
    // Unordered generators take turns, or an endless one would keep the front for ever.
    this.window.line.shift();
    backlog.isInLine = false;
    if (backlog.values.length > 0) this.enqueue(slot);
  }

  private retire(slot: number, backlog: Backlog): void {
    backlog.unacknowledged = 0;
    backlog.isInLine = false;
    const state = this.window.states[slot];
    const error = this.window.vacate();
    if (state === SlotState.Rejected) this.emitFailure(error);
  }

  private backlogOf(slot: number): Backlog {
    return (this.backlogs[slot] ??= new Backlog());
  }
}
