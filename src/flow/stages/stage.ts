import type { CallerContext } from '../../platform/caller-context';
import { afterMicrotasks } from '../../platform/microtasks';
import { type Executor, type Lane, type LaneSink, type LaneSpec, openLane } from '../executor';
import { announce, COMPLETED, type Ending, Gate, type Outlet } from '../gate';
import { Pacer } from '../pacer';
import { isLargeView, ReuseWatch } from './reuse-watch';
import { Snapshot } from './snapshot';

export const runDirectly: CallerContext = (callback) => callback();

/**
 * One operator at work in one stream, free of any stream library. Values come in through its {@link Outlet}
 * side while its gate is open, and go out to `outlet` while that one's gate is. A subclass says what happens
 * in between.
 */
export abstract class Stage implements Outlet {
  readonly gate = new Gate();
  protected isClosed = false;
  /** Set once the source has ended. */
  protected ending: Ending | undefined = undefined;
  /** It emits the values that it was given, and so keeps them meanwhile. */
  protected emitsOriginals = false;
  private reuseWatch: ReuseWatch | undefined = undefined;
  /** Its lane, if that runs only when it is told to. */
  private synchronousLane: Lane | undefined = undefined;
  private context = runDirectly;
  private isEmitting = false;
  private isWaitingForConsumer = false;
  private readonly pacer = new Pacer(this);

  constructor(protected readonly outlet: Outlet) {}

  /** Takes a value, and shuts the gate if there is no room for another. One that `emitsOriginals` keeps `held`. */
  protected abstract accept(value: unknown, held: unknown): void;
  /** Whether `emit` has something to do. */
  protected abstract isReady(): boolean;
  /** Gives the outlet at most one value. */
  protected abstract emit(): void;
  /** Whether nothing is left to emit, now or later, of the values taken so far. */
  protected abstract isEmpty(): boolean;
  /** Brings the gate up to date after a batch of emissions. */
  protected abstract updateDemand(): void;
  /** Lets go of everything. Called once; `ending` is absent if the consumer left. */
  protected abstract release(ending: Ending | undefined): void;

  /** Acquires what the stage needs, or throws. */
  protected acquire(): void {}

  /** Whether it would take a value that is pushed at it. It may do so while its gate asks for none. */
  get hasRoom(): boolean {
    return this.gate.isOpen;
  }

  /** Once it has started: its tasks run on this thread. */
  get isSynchronous(): boolean {
    return this.synchronousLane !== undefined;
  }

  /** From now on neither its values nor its emissions give way to the event loop. */
  stopTiming(): void {
    this.pacer.isTimed = this.gate.isTimed = false;
  }

  /** Emissions will run in `context`. Gives `false` if the stream has ended instead. */
  start(context: CallerContext): boolean {
    this.context = context;
    try {
      if (!this.isClosed) this.acquire();
    } catch (error) {
      this.abort(error);
    }
    return !this.isClosed;
  }

  next(value: unknown): void {
    if (this.isClosed || this.ending !== undefined) return;
    this.accept(value, this.emitsOriginals ? this.hold(value) : undefined);
    this.synchronousLane?.run!();
  }

  /** What to keep in place of a value that has to wait, since its source may reuse it. */
  hold(value: unknown): unknown {
    if (typeof value !== 'object' || value === null) return value;
    return (this.reuseWatch ??= new ReuseWatch()).hold(value);
  }

  /** As `next`, for what `hold` gave. */
  nextHeld(held: unknown): void {
    if (this.isClosed || this.ending !== undefined) return;
    this.accept(this.reuseWatch === undefined ? held : this.reuseWatch.asGiven(held), held);
    this.synchronousLane?.run!();
  }

  error(error: unknown): void {
    this.ending ??= { failed: true, error };
    this.flush();
  }

  complete(): void {
    this.ending ??= COMPLETED;
    this.flush();
  }

  /** Emits what is ready, as far as the outlet and the time slice allow. */
  flush(): void {
    if (this.isEmitting || this.isClosed) return;
    // A source that ends while its values still run is no reason to enter the context.
    if (this.ending !== undefined && !this.isReady() && !this.isEmpty()) this.updateDemand();
    else this.context(() => this.drain());
    this.synchronousLane?.run!();
  }

  /** For its pacer. */
  resume(): void {
    this.flush();
  }

  /** Emits once if it can, whatever the outlet's gate says. For an outlet that is asking, and runs no code. */
  emitOne(): void {
    if (this.isEmitting || this.isClosed || !this.isReady() || !this.pacer.hasCredit()) return;
    this.isEmitting = true;
    this.emit();
    this.afterEmitting();
    this.synchronousLane?.run!();
  }

  /** Ends the stream with `error` now, ahead of any values. */
  abort(error: unknown): void {
    this.context(() => this.finish({ failed: true, error }));
  }

  /** The consumer has left: the outlet hears nothing more. */
  close(ending?: Ending): void {
    if (this.isClosed) return;
    this.isClosed = true;
    this.gate.shut();
    this.pacer.stop();
    this.reuseWatch = undefined;
    this.release(ending);
  }

  protected openLaneTo(executor: Executor, spec: LaneSpec, sink: LaneSink): Lane {
    const lane = executor[openLane](spec, sink);
    if (executor.isSynchronous) this.synchronousLane = lane;
    return lane;
  }

  /** For a value that is copied as it comes. */
  protected noteUnheld(value: unknown): void {
    if (isLargeView(value)) (this.reuseWatch ??= new ReuseWatch()).pass(value);
  }

  protected originalOf(held: unknown): unknown {
    if (!(held instanceof Snapshot) || this.reuseWatch === undefined) return held;
    const value = this.reuseWatch.toEmit(held);
    if (value === held.original && this.outlet.isDeferred) this.waitForConsumer();
    return value;
  }

  /** A source that is pulled now might change the original before its consumer has looked at it. */
  private waitForConsumer(): void {
    if (this.isWaitingForConsumer) return;
    this.isWaitingForConsumer = true;
    afterMicrotasks(() => {
      this.isWaitingForConsumer = false;
      this.flush();
    });
  }

  private finish(ending: Ending): void {
    if (this.isClosed) return;
    this.close(ending);
    announce(ending, this.outlet);
  }

  private drain(): void {
    this.isEmitting = true;
    while (!this.isClosed && this.isReady() && this.pacer.mayProceed(this.outlet.gate)) this.emit();
    this.afterEmitting();
  }

  private afterEmitting(): void {
    this.isEmitting = false;
    if (this.isClosed) return;
    if (this.reuseWatch !== undefined && this.isEmpty()) this.reuseWatch.trim();
    if (this.ending !== undefined && this.isEmpty()) this.finish(this.ending);
    else if (!this.isWaitingForConsumer) this.updateDemand();
  }
}
