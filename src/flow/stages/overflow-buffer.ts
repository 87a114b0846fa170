import { BufferOverflowError } from '../../errors';
import { Fifo } from '../fifo';
import { announce, COMPLETED, type Ending, Gate, type Outlet } from '../gate';
import type { InputSettings } from '../options';
import { Pacer } from '../pacer';
import type { Stage } from './stage';

/**
 * Stands before a stage whose source may ignore gates, and holds what the stage has no room for. Its own gate
 * is open only while it is empty, so a source that does obey never has a second value waiting here.
 */
export class OverflowBuffer implements Outlet {
  readonly gate = new Gate();
  private readonly values = new Fifo<unknown>();
  private readonly pacer = new Pacer(this);
  private ending: Ending | undefined = undefined;
  private isDraining = false;
  private isClosed = false;

  constructor(
    private readonly stage: Stage,
    private readonly settings: InputSettings,
  ) {}

  next(value: unknown): void {
    const { stage, values } = this;
    const fills = values.length > 0 && !this.isDraining && stage.hasRoom;
    if (fills) this.fillStage();
    if (values.length === 0 && stage.hasRoom) {
      stage.next(value);
      if (stage.gate.isOpen && !fills) return;
    } else if (values.length < this.settings.bufferSize || this.gate.isOpen) {
      // A value that an open gate invited is never an overflow, even with a `bufferSize` of 0.
      values.push(stage.hold(value));
    } else {
      this.overflow(value);
    }
    // With the gate shut, a drain is already running or awaited, unless it came and went during the filling.
    if (this.gate.isOpen || fills) this.drain();
  }

  error(error: unknown): void {
    this.ending ??= { failed: true, error };
    this.drain();
  }

  complete(): void {
    this.ending ??= COMPLETED;
    this.drain();
  }

  /** For its pacer. */
  resume(): void {
    this.drain();
  }

  /** Opens the gate for good: the source may have other consumers. */
  close(): void {
    this.isClosed = true;
    this.values.clear();
    this.pacer.stop();
    this.gate.open();
  }

  /** The buffer drains only on demand, but a value that is pushed is taken at once if the stage can hold it. */
  private fillStage(): void {
    const { stage, values } = this;
    this.isDraining = true;
    while (values.length > 0 && stage.hasRoom) stage.nextHeld(values.shift());
    this.isDraining = false;
  }

  private drain(): void {
    if (this.isDraining || this.isClosed) return;
    const { stage, values, pacer } = this;
    this.gate.shut();
    this.isDraining = true;
    while (values.length > 0 && pacer.mayProceed(stage.gate)) stage.nextHeld(values.shift());
    this.isDraining = false;
    if (values.length > 0 || this.isClosed) return;
    if (this.ending !== undefined) announce(this.ending, stage);
    else if (stage.gate.isOpen || pacer.mayProceed(stage.gate)) this.gate.open();
  }

  private overflow(value: unknown): void {
    const { overflow, bufferSize, caller } = this.settings;
    if (overflow === 'dropOldest') {
      this.values.push(this.stage.hold(value));
      this.values.shift();
    } else if (overflow === 'error') {
      this.stage.abort(
        new BufferOverflowError(
          `The source of ${caller} can't be paused, and ran more than ${bufferSize} values ahead. ` +
            'Create it with pullFrom, raise bufferSize, or set overflow to "dropOldest" or "dropNewest".',
        ),
      );
    }
  }
}
