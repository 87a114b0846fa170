import { atomics } from '../atomics';
import { LINE } from '../layout';

/*
 * A work-stealing deque of 16-bit items. Every hand-over is one compare-and-swap on the item's slot, and it
 * records the taker, so a thread may die anywhere and leave nothing locked or unaccounted for.
 *
 * A slot is `lap << 18 | payload << 2 | state`. The lap keeps a thief with an old `top` from taking a newer
 * item out of turn.
 */

/** The position of the oldest slot not known to be taken. Anyone who sees that slot taken advances it. */
const TOP = 0;
const SLOTS = LINE;

const EMPTY = 0;
/** Pushed by the owner. The payload is the item. */
const READY = 1;
/** Taken back by the owner from under newer items. It is passed over, or trimmed once it is the newest. */
const HOLE = 2;
/** The payload is the thief, or `NOBODY` for a hole that was passed over. */
const TAKEN = 3;

const NOBODY = 0;
const NO_ITEM = -1;

/** What `steal` gives in place of an item. */
export const NOTHING_TO_STEAL = -1;
export const LOST_THE_RACE = -2;

export function dequeWords(capacity: number): number {
  return SLOTS + capacity;
}

const stateOf = (word: number): number => word & 3;
const payloadOf = (word: number): number => (word >>> 2) & 0xffff;

abstract class DequeEnd {
  protected readonly mask: number;
  private readonly lapShift: number;

  /** `words` has the length that {@link dequeWords} gives for a power of two. */
  constructor(protected readonly words: Int32Array) {
    this.mask = words.length - SLOTS - 1;
    this.lapShift = 32 - Math.clz32(this.mask);
  }

  protected read(position: number): number {
    return atomics.load(this.words, SLOTS + (position & this.mask));
  }

  protected wordFor(position: number, state: number, payload: number): number {
    return ((position >>> this.lapShift) << 18) | (payload << 2) | state;
  }

  protected swap(position: number, expected: number, state: number, payload: number): boolean {
    const word = this.wordFor(position, state, payload);
    return atomics.compareExchange(this.words, SLOTS + (position & this.mask), expected, word) === expected;
  }

  protected advanceTop(position: number): void {
    atomics.compareExchange(this.words, TOP, position, (position + 1) | 0);
  }
}

/** The one thread that pushes. It may take back any item, not only the newest. */
export class DequeOwner extends DequeEnd {
  /** The position that the next push gets. */
  bottom: number;
  /** Slots before this position have been reported by `harvest` and may be written again. */
  private harvested: number;
  private readonly items: Int32Array;

  constructor(words: Int32Array, start = 0) {
    super(words);
    this.bottom = this.harvested = start;
    this.items = new Int32Array(this.mask + 1);
    atomics.store(words, TOP, start);
  }

  /** Only `harvest` and taking back the newest item make room. */
  get isFull(): boolean {
    return ((this.bottom - this.harvested) | 0) > this.mask;
  }

  /** Gives the item's position. The deque must not be full. */
  push(item: number): number {
    const position = this.bottom;
    this.items[position & this.mask] = item;
    atomics.store(this.words, SLOTS + (position & this.mask), this.wordFor(position, READY, item));
    this.bottom = (position + 1) | 0;
    return position;
  }

  /** For a position that `harvest` has not reported. False means stolen: the next `harvest` says by whom. */
  takeBack(position: number): boolean {
    const slot = position & this.mask;
    const isNewest = ((position + 1) | 0) === this.bottom;
    const ready = this.wordFor(position, READY, this.items[slot]);
    if (!this.swap(position, ready, isNewest ? EMPTY : HOLE, NOBODY)) return false;
    this.items[slot] = NO_ITEM;
    if (isNewest) this.trimTo(position);
    return true;
  }

  /** Reports each item stolen since the last call, oldest first. */
  harvest(onStolen: (item: number, thief: number) => void): void {
    while (this.harvested !== this.bottom) {
      const position = this.harvested;
      const word = this.read(position);
      if (stateOf(word) === READY) return;
      if (stateOf(word) === HOLE) this.swap(position, word, TAKEN, NOBODY);
      // The thief may have died before advancing, and `top` must be past a slot before it is written again.
      this.advanceTop(position);
      this.harvested = (position + 1) | 0;
      const item = this.items[position & this.mask];
      if (item !== NO_ITEM) onStolen(item, payloadOf(word));
    }
  }

  private trimTo(position: number): void {
    this.bottom = position;
    while (this.bottom !== this.harvested) {
      const newest = (this.bottom - 1) | 0;
      if (this.items[newest & this.mask] !== NO_ITEM) return;
      if (!this.swap(newest, this.wordFor(newest, HOLE, NOBODY), EMPTY, NOBODY)) return;
      this.bottom = newest;
    }
  }
}

/** Any other thread. It takes the oldest item, with no help from the owner. */
export class DequeThief extends DequeEnd {
  /** True only if a steal would certainly have found nothing. */
  get isEmpty(): boolean {
    const top = atomics.load(this.words, TOP);
    const word = this.read(top);
    const isStale = stateOf(word) === EMPTY || word !== this.wordFor(top, stateOf(word), payloadOf(word));
    return isStale && atomics.load(this.words, TOP) === top;
  }

  /** Whether this thief has stolen an item of the last lap. It reads every slot. */
  wasRobbedBy(thief: number): boolean {
    for (let slot = 0; slot <= this.mask; slot++) {
      const word = this.read(slot);
      if (stateOf(word) === TAKEN && payloadOf(word) === thief) return true;
    }
    return false;
  }

  /**
   * Gives an item, `NOTHING_TO_STEAL` or `LOST_THE_RACE`. `thief` is from 1 to 65535.
   *
   * `wants` is only a filter: the owner may take the item back and push the same number again between that
   * call and the swap, so whatever the number stands for must be read again afterwards.
   */
  steal(thief: number, wants: (item: number) => boolean): number {
    const top = atomics.load(this.words, TOP);
    const word = this.read(top);
    const state = stateOf(word);
    const payload = payloadOf(word);
    if (
      state === EMPTY ||
      word !== this.wordFor(top, state, payload) ||
      (state === READY && !wants(payload))
    ) {
      return atomics.load(this.words, TOP) === top ? NOTHING_TO_STEAL : LOST_THE_RACE;
    }
    if (state !== TAKEN && !this.swap(top, word, TAKEN, state === READY ? thief : NOBODY))
      return LOST_THE_RACE;
    this.advanceTop(top);
    return state === READY ? payload : LOST_THE_RACE;
  }
}
