import type { Executor, Lane, LaneSink } from '../../flow/executor';
import { ALWAYS_OPEN, type Outlet } from '../../flow/gate';
import { Pacer } from '../../flow/pacer';
import { isThenable } from '../../promises';
import type { TaskDefinition } from '../../task/definition/definition';
import { type Done, endsRun, failedSegment, type Failure, isDone } from '../plan/order';
import type { Order, PieceOrder, Segment } from '../plan/order';
import { opened, type Piece } from '../plan/piece';
import type { SentData } from '../plan/run-data';
import { placedError, withKnownStart } from './file-places';
import type { PipelineOptions } from './description';
import { type IntakeSettings, IntakeStage } from './intake-stage';
import type { Stretch, Supply } from './lineup';
import type { Sizer } from './sizer';

/** No piece is sent, but the one that the consumer waits for, while the stage holds this much. */
const MOST_HELD = 32_768;
const MOST_HELD_BYTES = 16 << 20;
const MOST_STRETCHES = 4096;
/** So many bytes of a stream count as one value. */
const RECORD_BYTES = MOST_HELD_BYTES / MOST_HELD;
/** A cluster has as many servers as it has, and this many pieces keep a large one busy. */
const MOST_REMOTE_PIECES = 128;
/** A generator pauses with this many portions that the consumer has not taken. */
const PORTIONS_AHEAD = 2;
/** More than halving any piece can make. */
const ALL_FORKS = 64;

export interface PieceSettings extends IntakeSettings {
  readonly executor: Executor;
  readonly task: TaskDefinition;
  readonly data: SentData;
  readonly concurrency: number;
  /** Pieces may be stolen from. */
  readonly forks: boolean;
  readonly yields: boolean;
  readonly sizer: Sizer;
  /** The most positions in a piece, whatever their pace. */
  readonly largestPiece: number;
  readonly onFailure: PipelineOptions['onFailure'];
}

/**
 * One section of a pipeline at work. It cuts pieces from the front of what waits, sends them down a lane, and puts what
 * comes back in the source's order. A subclass says what becomes of that.
 */
export abstract class PieceStage extends IntakeStage implements LaneSink {
  /** What it is sending only finishes work that was taken before. */
  isFinishing = false;
  heldCost = 0;
  /** The user's code or a merge is under way, and nothing else is passed on meanwhile. */
  protected isHeldUp = false;
  private lane: Lane | undefined = undefined;
  /** By key. One that has been dropped stays until its outcome comes. */
  private readonly running = new Map<number, Stretch>();
  private readonly sendingPacer = new Pacer(this);
  private nextKey = 0;
  private isSending = false;

  constructor(
    outlet: Outlet,
    protected readonly settings: PieceSettings,
  ) {
    super(outlet, settings);
  }

  /** How many more values may be wanted. */
  protected abstract get limit(): number;

  protected get pieceSize(): number {
    const { sizer, largestPiece } = this.settings;
    // In virtual time, each value is a piece as soon as it has come.
    return this.gate.isTimed ? sizer.sizeUpTo(largestPiece) : sizer.grain;
  }

  override stopTiming(): void {
    super.stopTiming();
    this.sendingPacer.isTimed = false;
  }

  resolve(key: number, result: unknown, bytes: number): void {
    const stretch = this.running.get(key)!;
    this.running.delete(key);
    if (result !== undefined) this.takeIn(stretch, result as Segment[], bytes);
    this.lineup.remove(stretch);
  }

  reject(key: number, error: unknown): void {
    this.resolve(key, [failedSegment({ error, isFatal: true, after: 0 })], 0);
  }

  yield(key: number, portion: unknown, cost: number): void {
    const stretch = this.running.get(key)!;
    this.takeIn(stretch, portion as Segment[], 0);
    // Not a rest that it has given back: that may need the place of this generator, which ends only when it hears.
    const held = stretch.previous?.piece === undefined ? stretch.previous : stretch.previous.previous;
    if (held === undefined) return;
    this.heldCost += cost;
    held.acknowledge = () => {
      this.heldCost -= cost;
      if (this.running.has(key)) this.lane?.acknowledge(key, cost);
    };
  }

  protected override acquire(): void {
    const { executor, task, data, concurrency, yields } = this.settings;
    const mode = yields ? 'flatMap' : 'map';
    const args = data === undefined ? [] : [data];
    const spec = { task, mode, args, concurrency, timeout: Infinity, allowance: PORTIONS_AHEAD } as const;
    this.lane = this.openLaneTo(executor, spec, this);
  }

  protected addDone(supply: Supply, done: Done, next?: Stretch): void {
    const stretch = this.lineup.add(supply, next);
    stretch.done = done;
    stretch.lines = done.lines ?? 0;
    const { file, isTaken, worth = 1 } = supply;
    if (file !== undefined) file.known = done.next ?? file.known;
    // What a stream has given counts even where nothing has come of it, so that it is read only so far ahead.
    const taken = !isTaken ? 0 : file === undefined ? done.span : done.span / RECORD_BYTES;
    this.lineup.weigh(stretch, Math.max(done.length + done.failures.length, Math.ceil(taken)), done.bytes);
    this.settings.progress?.add(done.span * worth);
    this.arrived(stretch);
  }

  protected arrived(stretch: Stretch): void {
    if (endsRun(stretch.done!)) this.endAt(stretch);
  }

  /** Everything of the stretch has been passed on. */
  protected retire(stretch: Stretch): void {
    this.lineup.remove(stretch);
    stretch.acknowledge?.();
  }

  /** Ends the run with the failure, or gives it to `onFailure`. */
  protected report(failure: Failure, { origins, file }: Supply): void {
    const { isFatal, at, value } = failure;
    const error = file === undefined ? failure.error : placedError(failure, file);
    if (isFatal) return this.abort(error);
    try {
      const handled = this.settings.onFailure!.call(
        undefined,
        error,
        this.originalOf(at === undefined ? value : origins![at]),
      );
      if (!isThenable(handled)) return;
      this.isHeldUp = true;
      Promise.resolve(handled).then(
        () => this.goOn(),
        (refusal) => this.abort(refusal),
      );
    } catch (refusal) {
      this.abort(refusal);
    }
  }

  protected goOn(): void {
    this.isHeldUp = false;
    this.flush();
  }

  protected updateDemand(): void {
    // A getter in a value may come back in.
    if (this.isSending) return;
    this.isSending = true;
    const hasFailed = this.sendPieces();
    this.isSending = false;
    if (hasFailed) return this.flush();
    const wantsMore = !this.isDecided && this.lineup.firstWaiting === undefined && this.hasSpace;
    if (wantsMore && this.ending === undefined && !this.isClosed) this.gate.open();
    else this.gate.shut();
  }

  protected release(): void {
    this.lane?.close();
    this.lane = undefined;
    this.sendingPacer.stop();
    this.endAt();
  }

  /** Gives the order's size. */
  protected send(key: number, order: Order, isFinishing: boolean): number {
    this.isFinishing = isFinishing;
    return this.lane!.send(key, order);
  }

  private get hasSpace(): boolean {
    const { count, bytes, length } = this.lineup;
    return count < MOST_HELD && bytes < MOST_HELD_BYTES && length < MOST_STRETCHES;
  }

  /**
   * Twice the concurrency, so that a worker finds its next piece waiting. Generators get no such queue: one that paused
   * could then take the turn of the piece that the consumer waits for.
   */
  private get mostRunning(): number {
    const { concurrency, yields, executor } = this.settings;
    return Math.min((yields ? 1 : 2) * concurrency, executor.isRemote ? MOST_REMOTE_PIECES : MOST_STRETCHES);
  }

  private get fewestRunning(): number {
    const { executor } = this.settings;
    return executor.isRemote ? 1 : executor.parallelism;
  }

  /** True if a piece was refused. */
  private sendPieces(): boolean {
    const { lineup, running } = this;
    for (;;) {
      if (lineup.firstWaiting === undefined) this.sealIfDue(running.size < this.settings.concurrency);
      const next = lineup.firstWaiting;
      if (next === undefined || running.size >= this.mostRunning) return false;
      // However large the values are, there is room for a piece on each worker.
      const isNeeded = next === lineup.first || lineup.length <= this.fewestRunning;
      if (!(this.hasSpace || isNeeded) || !this.sendingPacer.mayProceed(ALWAYS_OPEN)) return false;
      const key = this.nextKey++;
      const [stretch, piece] = lineup.cut(this.pieceSize);
      running.set(key, stretch);
      try {
        const isFinishing = stretch.supply.isTaken;
        lineup.weigh(
          stretch,
          0,
          this.send(key, this.orderFor(withKnownStart(piece, stretch.supply), key === 0), isFinishing),
        );
      } catch (error) {
        this.reject(key, error);
        return true;
      }
    }
  }

  private orderFor(piece: Piece, isFirst: boolean): PieceOrder {
    const { sizer, forks, concurrency, executor } = this.settings;
    const isAlone = this.lineup.length === 1 && !this.isGathering;
    // A worker prefers a peer's forks to a new piece, unless there is only one. While pieces wait, they are cheaper.
    const hasRivals = this.lineup.firstWaiting !== undefined || this.running.size > concurrency;
    return {
      piece: executor.isRemote ? storable(piece) : piece,
      time: sizer.time,
      forks: !forks || sizer.hasAwaited ? 0 : hasRivals ? 1 : ALL_FORKS,
      grain: sizer.grain,
      limit: this.limit,
      isWhole: isFirst && isAlone && this.ending?.failed === false,
    };
  }

  private takeIn(stretch: Stretch, segments: Segment[], bytes: number): void {
    const { supply } = stretch;
    this.settings.sizer.measure(segments, bytes);
    const [first] = segments;
    if (isDone(first) && 'accumulator' in first) first.bytes = bytes;
    for (const segment of segments) {
      // An earlier failure, perhaps among these, has dropped it.
      if (stretch.chain === undefined) return;
      if (isDone(segment)) this.addDone(supply, segment, stretch);
      else this.lineup.addWaiting(supply, segment.rest, stretch);
    }
  }
}

/** Neither this release's encoding nor shared memory can be stored. */
function storable(piece: Piece): Piece {
  const { values } = piece;
  if (!ArrayBuffer.isView(values)) return opened(piece);
  return { ...piece, values: Uint8Array.prototype.slice.call(values) };
}
