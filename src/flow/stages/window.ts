/** A stream holds about this many bytes of values and results, unless a few values weigh more. */
export const WINDOW_BYTES = 64 * 2 ** 20;

const KEPT_SLOTS = 8;

export const enum SlotState {
  Free,
  Running,
  Fulfilled,
  Rejected,
  /** Settled, with nothing to emit. */
  Spent,
}

/** The place of one value in a {@link Window}. */
export class Slot {
  state = SlotState.Free;
  /** A result or an error. While the value runs, a filter keeps the original here. */
  value: unknown = undefined;
  bytes = 0;
  /** In the line, or among the free slots. */
  next: Slot | undefined = undefined;
  /** In the source. Kept only while the window is unordered. */
  position = 0;

  /** `key` is the index in `Window.slots`, and the value's key on its lane. */
  constructor(readonly key: number) {}
}

/**
 * The values that a stream has taken and not yet emitted, and the line in which they leave. Ordered, all are in
 * line from the start; otherwise the stage lines a slot up when it has news.
 *
 * Slots are made as the stream first needs them and then reused, so a value costs no allocation. A ring would
 * not do: unordered, any number of values may overtake one that keeps its slot.
 */
export class Window {
  size = 0;
  /** Of all slots: a running value counts with its input, a settled one with what it holds. */
  bytes = 0;
  /** Of the settled slots alone. */
  settledBytes = 0;
  slots = [new Slot(0)];
  /** The slot that `occupy` will take. */
  private vacant: Slot | undefined = this.slots[0];
  first: Slot | undefined = undefined;
  /** Stale while the line is empty. */
  private last = this.slots[0];
  private nextPosition = 0;

  constructor(public isOrdered: boolean) {}

  occupy(): Slot {
    const slot = this.vacant ?? this.addSlot();
    this.vacant = slot.next;
    slot.state = SlotState.Running;
    slot.bytes = 0;
    if (this.isOrdered) this.lineUp(slot);
    else slot.position = this.nextPosition++;
    this.size++;
    return slot;
  }

  /** For a running value, once its size is known. */
  weigh(slot: Slot, bytes: number): void {
    slot.bytes = bytes;
    this.bytes += bytes;
  }

  settle(slot: Slot, state: SlotState, value: unknown, bytes: number): void {
    this.bytes += bytes - slot.bytes;
    this.settledBytes += bytes;
    slot.state = state;
    slot.value = value;
    slot.bytes = bytes;
  }

  lineUp(slot: Slot): void {
    slot.next = undefined;
    if (this.first === undefined) this.first = slot;
    else this.last.next = slot;
    this.last = slot;
  }

  /** Takes the first slot out of the line. It stays occupied. */
  stepAside(): void {
    this.first = this.first!.next;
  }

  /** Frees the first slot in line, which has settled. */
  vacate(): void {
    const slot = this.first!;
    this.first = slot.next;
    slot.state = SlotState.Free;
    slot.value = undefined;
    slot.next = this.vacant;
    this.vacant = slot;
    this.size--;
    this.bytes -= slot.bytes;
    this.settledBytes -= slot.bytes;
  }

  /** Goes back to source order, so that an error can follow exactly the results that precede it. */
  restoreOrder(): void {
    if (this.isOrdered) return;
    this.isOrdered = true;
    this.first = undefined;
    const occupied = this.slots.filter((slot) => slot.state !== SlotState.Free);
    for (const slot of occupied.sort((a, b) => a.position - b.position)) this.lineUp(slot);
  }

  get hasGrown(): boolean {
    return this.slots.length > KEPT_SLOTS;
  }

  /** For an empty window. */
  trim(): void {
    if (!this.hasGrown) return;
    this.slots = [(this.last = this.vacant = new Slot(0))];
  }

  /** Lets go of every value. The window is not used again. */
  discard(): void {
    for (const slot of this.slots) slot.value = undefined;
  }

  private addSlot(): Slot {
    const slot = new Slot(this.slots.length);
    this.slots.push(slot);
    return slot;
  }
}
