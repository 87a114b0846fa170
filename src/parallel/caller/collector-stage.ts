import type { Outlet } from '../../flow/gate';
import type { Folder } from '../fold/folders';
import type { Done } from '../plan/order';
import type { RunData } from '../plan/run-data';
import { type PieceSettings, PieceStage } from './piece-stage';

const MERGE_KEY = -1;
/** Accumulators gather until a merge is worth its trip: it sends the total so far there and back. */
const MOST_UNMERGED = 64;
const MOST_UNMERGED_BYTES = 1 << 20;

/** A collector whose `merge` and `finish` call no function of the user's, so that the caller can run them. */
export interface OwnMerging {
  readonly folder: Folder;
  readonly data: RunData;
}

/** A section that ends in a collector. It merges the pieces' accumulators from left to right, and emits the result. */
export class CollectorStage extends PieceStage {
  protected readonly limit = Infinity;
  private accumulators: unknown[] = [];
  /** The size of the last merge's result, and of all that has come since. */
  private mergedBytes = 0;
  private newBytes = 0;
  private failureCount = 0;
  private state: 'collecting' | 'finishing' | 'finished' | 'emitted' = 'collecting';

  constructor(
    outlet: Outlet,
    settings: PieceSettings,
    private readonly own: OwnMerging | undefined,
  ) {
    super(outlet, settings);
  }

  override resolve(key: number, result: unknown, bytes: number): void {
    if (key !== MERGE_KEY) return super.resolve(key, result, bytes);
    this.accumulators = [result];
    this.mergedBytes = bytes;
    this.isHeldUp = false;
    if (this.state === 'finishing') this.state = 'finished';
  }

  override reject(key: number, error: unknown): void {
    if (key !== MERGE_KEY) return super.reject(key, error);
    this.endAt();
    this.ending = { failed: true, error };
    this.isHeldUp = false;
  }

  protected isReady(): boolean {
    if (this.isHeldUp || this.state === 'emitted') return false;
    return this.lineup.first?.done !== undefined || (this.ending?.failed === false && super.isEmpty());
  }

  protected override isEmpty(): boolean {
    return this.state === 'emitted' || (this.ending?.failed === true && super.isEmpty() && !this.isHeldUp);
  }

  protected emit(): void {
    const stretch = this.lineup.first;
    if (stretch === undefined) return this.conclude();
    const done = stretch.done!;
    if (this.failureCount < done.failures.length)
      return this.report(done.failures[this.failureCount++], stretch.supply);
    this.failureCount = 0;
    this.retire(stretch);
    if ('accumulator' in done) this.add(done);
  }

  protected override release(): void {
    super.release();
    this.accumulators = [];
  }

  private add({ accumulator, isFinished, bytes }: Done): void {
    const { accumulators, own } = this;
    this.newBytes += bytes;
    if (isFinished) this.state = 'finished';
    if (own !== undefined && accumulators.length > 0) {
      return this.attempt(
        () => (accumulators[0] = own.folder.merge(accumulators[0] as never, accumulator as never)),
      );
    }
    accumulators.push(accumulator);
    const isHeavy = this.newBytes > Math.max(this.mergedBytes, MOST_UNMERGED_BYTES);
    const isLong = accumulators.length >= MOST_UNMERGED && this.newBytes >= this.mergedBytes;
    if (accumulators.length > 1 && (isHeavy || isLong) && !super.isEmpty()) this.merge(false);
  }

  private conclude(): void {
    const { accumulators, own } = this;
    if (this.state === 'finished') {
      this.state = 'emitted';
      return this.outlet.next(accumulators[0]);
    }
    if (own === undefined) return this.merge(true);
    this.state = 'finished';
    const { folder, data } = own;
    this.attempt(
      () => (accumulators[0] = folder.finish((accumulators[0] ?? folder.create(data)) as never, data)),
    );
  }

  private merge(finishes: boolean): void {
    if (finishes) this.state = 'finishing';
    this.isHeldUp = true;
    this.newBytes = 0;
    this.attempt(() => this.send(MERGE_KEY, { accumulators: this.accumulators, finishes }, true));
  }

  /** A `Map` has a largest size, and a lane may have closed. */
  private attempt(action: () => unknown): void {
    try {
      action();
    } catch (error) {
      this.abort(error);
    }
  }
}
