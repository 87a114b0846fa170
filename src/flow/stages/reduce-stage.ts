import type { Lane, LaneSink } from '../executor';
import { Fifo } from '../fifo';
import type { Outlet } from '../gate';
import type { TaskSettings } from '../options';
import { weighedCopyOf } from '../weighed-copy';
import { Stage } from './stage';
import { WINDOW_BYTES } from './window';

/** Parts are searched one by one, which is cheap only while they are few. */
const MOST_FOLDS = 1024;
/**
 * On the calling thread a part takes in its right neighbour at once until it has this weight, so that a failure
 * comes with the value that causes it, as from `reduce`.
 */
const EAGER_WEIGHT = 256;

/** In place of the seed of a reduction that has none. */
export const NO_SEED = Symbol('no seed');

/** Stands for a stretch of adjacent source values: being folded, or folded into `value`. */
interface Part {
  /** How many source values it stands for. */
  readonly weight: number;
  isFolded: boolean;
  value: unknown;
}

interface Fold {
  readonly part: Part;
  /** The source values that this fold took from the backlog, and their size. */
  readonly count: number;
  readonly bytes: number;
}

/**
 * Reduces in the workers. Source order is `parts`, then `backlog`, and only neighbours are ever combined, so the
 * task need not be commutative.
 *
 * Runs are self-clocking: whenever a fold ends, the next takes a share of what has piled up meanwhile. Slow
 * combines on few values therefore go out in pairs, and trivial ones by the thousand.
 */
export class ReduceStage extends Stage implements LaneSink {
  private lane: Lane | undefined = undefined;
  private readonly parts: Part[] = [];
  private readonly backlog = new Fifo<unknown>();
  private readonly backlogSizes = new Fifo<number>();
  private readonly folds = new Map<number, Fold>();
  private foldLimit = 0;
  private nextKey = 0;
  /** Source values that are in the backlog or in a fold. */
  private heldCount = 0;
  private heldBytes = 0;
  private failure: { readonly error: unknown } | undefined = undefined;

  constructor(
    outlet: Outlet,
    private readonly settings: TaskSettings,
    private readonly seed: unknown,
  ) {
    super(outlet);
  }

  get isFinishing(): boolean {
    return this.ending !== undefined;
  }

  resolve(key: number, value: unknown): void {
    const { part, count, bytes } = this.folds.get(key)!;
    this.folds.delete(key);
    part.isFolded = true;
    part.value = value;
    this.heldCount -= count;
    this.heldBytes -= bytes;
  }

  reject(_key: number, error: unknown): void {
    this.failure ??= { error };
  }

  /** A `fold` lane has no yields. */
  yield(): void {}

  override flush(): void {
    if (this.failure !== undefined) return this.abort(this.failure.error);
    this.dispatch();
    super.flush();
  }

  protected override acquire(): void {
    const { task, args, timeout } = this.settings;
    const executor = this.settings.executor();
    const concurrency = this.settings.concurrency ?? executor.parallelism;
    // Twice the concurrency, so that a worker finds its next fold waiting.
    this.foldLimit = Math.min(2 * concurrency, MOST_FOLDS);
    this.lane = this.openLaneTo(
      executor,
      { task, mode: 'fold', args, concurrency, timeout, allowance: 1, stopsAtFailure: true },
      this,
    );
    if (this.seed !== NO_SEED) this.parts.push({ weight: 1, isFolded: true, value: this.seed });
  }

  protected accept(value: unknown): void {
    const type = typeof value;
    if (type === 'number' || type === 'boolean') this.addToBacklog(value, 8);
    else if (type === 'string') this.addToBacklog(value, (value as string).length);
    else this.addCopy(value);
    if (this.folds.size < this.foldLimit) this.dispatch();
    if (!this.isBelowLimits() || this.ending !== undefined) this.gate.shut();
  }

  protected isReady(): boolean {
    const { parts } = this;
    return this.ending !== undefined && this.heldCount === 0 && parts.length === 1 && parts[0].isFolded;
  }

  /** The values before the source's error were reduced only to see whether the task would fail first. */
  protected emit(): void {
    const { value } = this.parts.pop()!;
    if (!this.ending!.failed) this.outlet.next(value);
  }

  protected isEmpty(): boolean {
    return this.parts.length === 0 && this.heldCount === 0;
  }

  protected updateDemand(): void {
    if (this.isReady()) this.closeLane();
    else if (this.ending === undefined && this.isBelowLimits()) this.gate.open();
  }

  protected release(): void {
    this.closeLane();
    this.backlog.clear();
    this.parts.length = 0;
  }

  private closeLane(): void {
    this.lane?.close();
    this.lane = undefined;
  }

  private isBelowLimits(): boolean {
    return this.heldCount < this.settings.highWaterMark && this.heldBytes < WINDOW_BYTES;
  }

  private addToBacklog(value: unknown, bytes: number): void {
    this.backlog.push(value);
    this.backlogSizes.push(bytes);
    this.heldCount++;
    this.heldBytes += bytes;
  }

  /** The source may reuse the value before its run is sent. */
  private addCopy(value: unknown): void {
    try {
      const copy = weighedCopyOf(value, this.settings.task.name, 'value');
      this.addToBacklog(copy.value, copy.bytes);
    } catch (error) {
      this.error(error);
    }
  }

  private dispatch(): void {
    while (this.lane !== undefined && this.folds.size < this.foldLimit) {
      const index = this.findPair();
      if (index >= 0) this.foldPair(index);
      else if (this.backlog.length > 0) this.foldRun();
      else return;
    }
  }

  /**
   * Until the end, a part waits for a right neighbour of about its own weight. That keeps the tree balanced, with a
   * logarithmic number of parts, and a growing result is not sent back and forth for each run.
   */
  private findPair(): number {
    const { parts } = this;
    const isLast = this.ending !== undefined && this.backlog.length === 0;
    const lightest = this.isSynchronous ? EAGER_WEIGHT : 0;
    for (let index = 0; index + 1 < parts.length; index++) {
      const left = parts[index];
      const right = parts[index + 1];
      if (left.isFolded && right.isFolded && (isLast || left.weight < Math.max(2 * right.weight, lightest)))
        return index;
    }
    return -1;
  }

  private foldPair(index: number): void {
    const [left, right] = this.parts.slice(index, index + 2);
    const part = { weight: left.weight + right.weight, isFolded: false, value: undefined };
    this.parts.splice(index, 2, part);
    this.send({ part, count: 0, bytes: 0 }, [left.value, right.value]);
  }

  private foldRun(): void {
    const { backlog, backlogSizes } = this;
    // A lane times a whole fold, so a timeout for each call allows only pairs.
    const longest = this.settings.timeout === Infinity ? Infinity : 2;
    const count = Math.min(Math.ceil(backlog.length / this.foldLimit), longest);
    const run: unknown[] = [];
    let bytes = 0;
    while (run.length < count) {
      run.push(backlog.shift());
      bytes += backlogSizes.shift();
    }
    const part = { weight: count, isFolded: count === 1, value: count === 1 ? run[0] : undefined };
    this.parts.push(part);
    if (count > 1) return this.send({ part, count, bytes }, run);
    this.heldCount--;
    this.heldBytes -= bytes;
  }

  private send(fold: Fold, values: unknown[]): void {
    const key = this.nextKey++;
    this.folds.set(key, fold);
    try {
      this.lane!.send(key, values);
    } catch (error) {
      this.abort(error);
    }
  }
}
