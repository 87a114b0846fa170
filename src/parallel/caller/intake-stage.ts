import type { Outlet } from '../../flow/gate';
import { Stage } from '../../flow/stages/stage';
import { setImmediate, setTimeout } from '../../platform/time';
import type { Feed } from '../files/feeding';
import { type Done, failedSegment } from '../plan/order';
import type { Piece } from '../plan/piece';
import { ByteGathering, Gathering } from './gathering';
import { Lineup, type Stretch, type Supply } from './lineup';
import type { Progress } from './progress';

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
  readonly progress: Progress | undefined;
  readonly hasBatches: boolean;
  /** What comes to it are feeds, and not values. */
  readonly readsFiles: boolean;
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
  private gathering: Gathering | ByteGathering | undefined = undefined;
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
    this.emitsOriginals = intake.skipsFailures && !intake.takesPairs && !intake.readsFiles;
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
    const { skipsFailures, takesPairs, mostIn, readsFiles } = this.intake;
    if (readsFiles) return this.acceptFeed(value as Feed);
    const gathering = (this.gathering ??
      this.begin(new Gathering(skipsFailures ? [] : undefined))) as Gathering;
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
    this.sealIfFull(gathering);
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

  private acceptFeed(feed: Feed): void {
    const { file } = feed;
    let gathering = this.gathering as ByteGathering | undefined;
    if ('bytes' in feed) {
      if (feed.bytes.length === 0) return this.intake.progress?.add(feed.weight);
      if (gathering?.file !== file) gathering = this.begin(new ByteGathering(file));
      gathering.add(feed.bytes, feed.weight);
      return this.sealIfFull(gathering);
    }
    this.seal();
    const supply = { ...this.newSupply(false), file };
    if ('unreadable' in feed) {
      const { message: error, line } = feed.unreadable;
      this.addDone(supply, failedSegment({ error, isBadRecord: true, isFatal: true, after: 0, line }));
    } else {
      const { identity, from } = feed;
      this.intake.progress?.add(from);
      this.lineup.addWaiting(supply, {
        from,
        to: identity.size,
        layout: file.layout,
        file: identity,
        known: from,
      });
    }
    this.flush();
  }

  private begin<G extends Gathering | ByteGathering>(gathering: G): G {
    this.seal();
    this.setDue();
    this.gathering = gathering;
    return gathering;
  }

  private sealIfFull({ bytes, length }: Gathering | ByteGathering): void {
    if (bytes >= (this.intake.hasBatches ? BATCH_BYTES : PIECE_BYTES) || length >= this.pieceSize)
      this.seal();
    if (this.lineup.firstWaiting !== undefined || this.gathering === undefined) this.flush();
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
    this.lineup.addWaiting(gathering.toSupply(this.supplyCount++), gathering.toPiece());
  }
}
