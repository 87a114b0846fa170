import type { Outlet } from '../gate';
import type { TaskSettings } from '../options';
import { Snapshot } from './snapshot';
import { type Slot, SlotState } from './window';
import { WindowedStage } from './windowed-stage';

/** One result for each value. */
export class MapStage extends WindowedStage {
  constructor(outlet: Outlet, settings: TaskSettings) {
    super(outlet, settings, 'map');
  }

  resolve(key: number, value: unknown, bytes: number): void {
    this.settle(key, SlotState.Fulfilled, value, bytes);
  }

  /** A `map` lane has no yields. */
  yield(): void {}

  protected enqueue(slot: Slot): void {
    this.window.lineUp(slot);
  }

  protected isReady(): boolean {
    const { first } = this.window;
    return first !== undefined && first.state !== SlotState.Running;
  }

  protected emit(): void {
    this.emitOutcome();
  }
}

/** The original value, not a copy, for each result that is truthy. */
export class FilterStage extends MapStage {
  protected override emitsOriginals = true;

  override resolve(key: number, passes: unknown): void {
    const { value, bytes } = this.window.slots[key];
    if (passes) return this.settle(key, SlotState.Fulfilled, value, bytes);
    if (value instanceof Snapshot) value.isHeld = false;
    this.settle(key, SlotState.Spent, undefined, 0);
  }

  protected override emitValue(held: unknown): void {
    super.emitValue(this.originalOf(held));
  }
}
