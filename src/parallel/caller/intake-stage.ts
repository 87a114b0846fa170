import type { Outlet } from '../../flow/gate';
import { Stage } from '../../flow/stages/stage';
import { setImmediate, setTimeout } from '../../platform/time';
import { type Done, failedSegment } from '../plan/order';
import type { Piece } from '../plan/piece';
import { Gathering } from './gathering';
import { Lineup, type Stretch, type Supply } from './lineup';

/** A piece that brings its values weighs about this much at most, unless it must fill a batch. */
export const PIECE_BYTES = 1 << 20;
const BATCH_BYTES = 8 << 20;
/** Milliseconds for which a stream's values wait for the rest of their batch. */
const BATCH_WAIT = 20;

export interface IntakeSettings {
  /** How many of its source's values it takes. */
  readonly mostIn: number;
  /** The stage wants no more of its source. */
  leaveSource(): void;
  readonly hasBatches: boolean;
  /** All its values are there, however many turns it takes to read them. */
  readonly readsArray: boolean;
  /** Failures go to `onFailure`, with the value that they are for. */
  readonly skipsFailures: boolean;
  /** Each value comes as a pair, with the source value that an earlier section made it from. */
  readonly takesPairs: boolean;
}

/** The side of a pipeline's stage that faces its source: it turns values into pieces that wait. */
export abstract class IntakeStage extends Stage {
  protected readonly lineup = new Lineup();
  /** What has been taken is enough to end the run, by a failure or with the last value that is wanted. */
  protected isDecided = false;
  private gathering: Gathering | undefined = undefined;
  private takenCount = 0;
  private supplyCount = 0;
  /** What has been gathered has had its time in which to grow. */
  private isDue = false;
  private isTimerSet = false;

  constructor(
    outlet: Outlet,
    private readonly intake: IntakeSettings,
  ) {
    super(outlet);
    // They go to `onFailure`, by when their source may have reused them.
    this.emitsOriginals = intake.skipsFailures && !intake.takesPairs;
  }

  /** How many positions the next piece should have. */
  protected abstract get pieceSize(): number;
  protected abstract addDone(supply: Supply, done: Done, next?: Stretch): void;

  /** For a source that is known whole, and comes in place of any values. */
  addAll(piece: Piece): void {
    const to = Math.min(piece.to, piece.from + this.intake.mostIn);
    const values = (piece.values as Uint8Array | undefined)?.subarray(0, to);
    this.lineup.addWaiting(this.newSupply(false, piece.values), { ...piece, to, ...(values && { values }) });
    this.complete();
  }

  protected accept(value: unknown, held: unknown): void {
    if (this.isDecided) return;
    const { skipsFailures, takesPairs, mostIn, hasBatches } = this.intake;
    const gathering = this.gathering ?? this.beginGathering();
    const origin = takesPairs ? (value as unknown[])[1] : held;
    try {
      gathering.add(takesPairs ? (value as unknown[])[0] : value, origin);
    } catch (error) {
      this.seal();
      const failure = { error, isFatal: !skipsFailures, after: 0, value: origin };
      this.addDone(this.newSupply(true), failedSegment(failure, 1));
    }
    if (++this.takenCount === mostIn) {
      this.intake.leaveSource();
      return this.complete();
    }
    const isHeavy = gathering.bytes >= (hasBatches ? BATCH_BYTES : PIECE_BYTES);
    if (isHeavy || gathering.length >= this.pieceSize) this.seal();
    if (this.gathering === undefined) this.flush();
  }

  protected isEmpty(): boolean {
    return this.lineup.length === 0 && this.gathering === undefined;
  }

  protected get isGathering(): boolean {
    return this.gathering !== undefined;
  }

  /** A slow source's values wait for more only while no worker is free for them. */
  protected sealIfDue(isWorkerFree: boolean): void {
    if (this.ending !== undefined || (this.isDue && isWorkerFree)) this.seal();
  }

  /** Nothing after this stretch can matter. Without one, nothing can. */
  protected endAt(last?: Stretch): void {
    this.isDecided = true;
    this.gathering = undefined;
    this.lineup.dropAfter(last);
    this.gate.shut();
  }

  private newSupply(isTaken: boolean, origins?: ArrayLike<unknown>): Supply {
    return { serial: this.supplyCount++, origins, isTaken };
  }

  private beginGathering(): Gathering {
    this.setDue();
    return (this.gathering = new Gathering(this.intake.skipsFailures ? [] : undefined));
  }

  /** Values get one turn of the event loop, or a little longer to fill a batch. */
  private setDue(): void {
    const { hasBatches, readsArray } = this.intake;
    this.isDue = false;
    if (this.isTimerSet || (hasBatches && readsArray)) return;
    this.isTimerSet = true;
    const onDue = (): void => {
      this.isTimerSet = false;
      this.isDue = true;
      if (this.gathering !== undefined) this.flush();
    };
    if (hasBatches) setTimeout(onDue, BATCH_WAIT);
    else setImmediate(onDue);
  }

  private seal(): void {
    const { gathering } = this;
    if (gathering === undefined) return;
    this.gathering = undefined;
    this.lineup.addWaiting(this.newSupply(true, gathering.origins), gathering.toPiece());
  }
}
