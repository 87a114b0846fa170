import type { CallerContext } from '../../platform/caller-context';
import { announce, COMPLETED, type Ending, Gate, type Outlet } from '../gate';
import { Pacer } from '../pacer';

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
  private context = runDirectly;
  private isEmitting = false;
  private readonly pacer = new Pacer(this);

  constructor(protected readonly outlet: Outlet) {}

  /** Takes a value, and shuts the gate if there is no room for another. */
  protected abstract accept(value: unknown): void;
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
    if (!this.isClosed && this.ending === undefined) this.accept(value);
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
    this.release(ending);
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
    if (this.ending !== undefined && this.isEmpty()) this.finish(this.ending);
    else this.updateDemand();
  }
}
