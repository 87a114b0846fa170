import { Fifo } from './fifo';

/** A stream holds about this many bytes of values and results, and always at least one value. */
export const WINDOW_BYTES = 64 * 2 ** 20;

export const enum SlotState {
  Free,
  Running,
  Fulfilled,
  Rejected,
}

/**
 * The values that a stream has taken and not yet emitted. Each has a slot, an index into parallel arrays, so that
 * a value costs no object. Slots are reused, and the arrays grow only as far as the stream needs.
 */
export class Window {
  size = 0;
  /** Of all slots: a running value counts with its input, a settled one with what it holds. */
  bytes = 0;
  /** Of the settled slots alone. */
  settledBytes = 0;
  readonly states: SlotState[] = [];
  /** A result or an error. While the value runs, a filter keeps the original here. */
  readonly values: unknown[] = [];
  readonly sizes: number[] = [];
  /** Slots in the order of emission. Ordered, that is all of them; otherwise a slot joins when it has news. */
  readonly line = new Fifo<number>();
  private readonly positions: number[] = [];
  private readonly freeSlots: number[] = [];
  private nextPosition = 0;

  constructor(public isOrdered: boolean) {}

  /** The slot that `occupy` will take. */
  get nextSlot(): number {
    const { freeSlots } = this;
    return freeSlots.length > 0 ? freeSlots[freeSlots.length - 1] : this.size;
  }

  occupy(kept: unknown, bytes: number): number {
    const slot = this.freeSlots.pop() ?? this.size;
    this.states[slot] = SlotState.Running;
    this.values[slot] = kept;
    this.sizes[slot] = bytes;
    if (this.isOrdered) this.line.push(slot);
    else this.positions[slot] = this.nextPosition++;
    this.size++;
    this.bytes += bytes;
    return slot;
  }

  settle(slot: number, state: SlotState, value: unknown, bytes: number): void {
    this.states[slot] = state;
    this.values[slot] = value;
    this.bytes += bytes - this.sizes[slot];
    this.settledBytes += bytes;
    this.sizes[slot] = bytes;
  }

  /** Frees the first slot in line, which has settled, and gives its value. */
  vacate(): unknown {
    const slot = this.line.shift();
    const value = this.values[slot];
    const bytes = this.sizes[slot];
    this.states[slot] = SlotState.Free;
    this.values[slot] = undefined;
    this.freeSlots.push(slot);
    this.size--;
    this.bytes -= bytes;
    this.settledBytes -= bytes;
    return value;
  }

  /** Goes back to source order, so that an error can follow exactly the results that precede it. */
  restoreOrder(): void {
    if (this.isOrdered) return;
    this.isOrdered = true;
    this.line.clear();
    const slots = [...this.states.keys()].filter((slot) => this.states[slot] !== SlotState.Free);
    slots.sort((a, b) => this.positions[a] - this.positions[b]);
    for (const slot of slots) this.line.push(slot);
  }
}
