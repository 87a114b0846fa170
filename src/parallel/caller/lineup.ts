import { Chain, type Link } from '../../chain';
import type { FileState } from '../files/feeding';
import type { Done } from '../plan/order';
import { opened, type Piece, slicePiece } from '../plan/piece';

/** What the caller knows of the source behind some pieces. */
export interface Supply {
  /** Its place among a stage's supplies. */
  readonly serial: number;
  /** By position, what `onFailure` gets. */
  readonly origins?: ArrayLike<unknown>;
  /** Its values were taken from a stream, and are lost unless they run. */
  readonly isTaken: boolean;
  readonly file?: FileState;
  /** How much progress each position is, if not 1. */
  readonly worth?: number;
}

/** A stretch of the source, in one of three states: its piece waits, or runs, or is done. */
export class Stretch implements Link<Stretch> {
  previous: Stretch | undefined = undefined;
  next: Stretch | undefined = undefined;
  chain: Chain<Stretch> | undefined = undefined;
  /** While it waits. */
  piece: Piece | undefined = undefined;
  done: Done | undefined = undefined;
  /** What it holds, in values and in bytes. */
  count = 0;
  bytes = 0;
  /** Of a file: its own lines, and those of later stretches that have left before it. */
  lines = 0;
  /** For a portion: lets its generator go on. */
  acknowledge: (() => void) | undefined = undefined;

  constructor(readonly supply: Supply) {}
}

/** The stretches that a stage has taken and not yet passed on, in the order of the source. */
export class Lineup {
  /** Of all the stretches. */
  count = 0;
  bytes = 0;
  private readonly stretches = new Chain<Stretch>();
  /** The first is last. They are few: one new one, and what running pieces have given back. */
  private waiting: Stretch[] = [];

  get first(): Stretch | undefined {
    return this.stretches.first;
  }

  get length(): number {
    return this.stretches.length;
  }

  get firstWaiting(): Stretch | undefined {
    return this.waiting.at(-1);
  }

  /** Adds a stretch before `next`, or at the end. */
  add(supply: Supply, next?: Stretch): Stretch {
    const stretch = new Stretch(supply);
    if (next === undefined) this.stretches.push(stretch);
    else this.stretches.insertBefore(next, stretch);
    return stretch;
  }

  addWaiting(supply: Supply, piece: Piece, next?: Stretch): void {
    if (piece.from >= piece.to) return;
    const stretch = this.add(supply, next);
    stretch.piece = piece;
    const isLater = (other: Stretch): boolean =>
      (other.supply.serial - supply.serial || other.piece!.from - piece.from) > 0;
    this.waiting.splice(this.waiting.findLastIndex(isLater) + 1, 0, stretch);
  }

  /** Takes up to `size` positions from the first that waits. They get a stretch of their own, which is then running. */
  cut(size: number): [Stretch, Piece] {
    const stretch = this.waiting.at(-1)!;
    const piece = stretch.piece!;
    const whole = piece.to - piece.from > size ? opened(piece) : undefined;
    const head = whole && slicePiece(whole, piece.from, piece.from + size);
    if (head === undefined || head.to === piece.to) {
      this.waiting.pop();
      stretch.piece = undefined;
      return [stretch, head ?? piece];
    }
    stretch.piece = slicePiece(whole!, head.to, piece.to);
    return [this.add(stretch.supply, stretch), head];
  }

  weigh(stretch: Stretch, count: number, bytes: number): void {
    this.count += count - stretch.count;
    this.bytes += bytes - stretch.bytes;
    stretch.count = count;
    stretch.bytes = bytes;
  }

  /** For one that is not waiting. */
  remove(stretch: Stretch): void {
    const { previous, lines, supply } = stretch;
    if (previous !== undefined && previous.supply.file === supply.file) previous.lines += lines;
    else if (supply.file !== undefined) supply.file.lineCount += lines;
    // One that is dropped while it runs is removed again when its outcome comes.
    stretch.lines = 0;
    this.weigh(stretch, 0, 0);
    this.stretches.remove(stretch);
  }

  /** Drops every stretch after `last`, or all of them. */
  dropAfter(last?: Stretch): void {
    while (this.stretches.last !== last) this.remove(this.stretches.last!);
    this.waiting = this.waiting.filter(({ chain }) => chain !== undefined);
  }
}
