import type { Outlet } from './gate';
import type { TaskSettings } from './options';
import { SlotState } from './window';
import { WindowedStage } from './windowed-stage';

/** Stands in a slot for a value that a filter turned down. */
const DROPPED = Symbol('dropped');

/** One result for each value. */
export class MapStage extends WindowedStage {
  constructor(outlet: Outlet, settings: TaskSettings) {
    super(outlet, settings, 'map');
  }

  resolve(slot: number, value: unknown, bytes: number): void {
    this.settle(slot, SlotState.Fulfilled, value, bytes);
  }

  /** A `map` lane has no yields. */
  yield(): void {}

  protected enqueue(slot: number): void {
    this.window.line.push(slot);
  }

  protected isReady(): boolean {
    const { line, states } = this.window;
    return line.length > 0 && states[line.peek()] !== SlotState.Running;
  }

  protected emit(): void {
    const { window } = this;
    const state = window.states[window.line.peek()];
    const value = window.vacate();
    if (state === SlotState.Rejected) this.emitFailure(value);
    else if (value !== DROPPED) this.emitValue(value);
  }
}

/** The original value, not a copy, for each result that is truthy. */
export class FilterStage extends MapStage {
  protected override keepsValues = true;

  override resolve(slot: number, passes: unknown): void {
    if (passes) super.resolve(slot, this.window.values[slot], this.window.sizes[slot]);
    else super.resolve(slot, DROPPED, 0);
  }
}
