import { now, setImmediate } from '../platform/time';
import { type Gate, GateWaiter } from './gate';

/** Milliseconds that streams may keep the event loop from turning. */
const SLICE = 2;
/**
 * Reading the clock costs more than moving a value, so it is read about this often, in milliseconds. The rows
 * "x * 2 by pool.map" and "pool.stream" need that stride.
 */
const READING_INTERVAL = 0.1;
const LONGEST_STRIDE = 64;
/** Values after which a loop rests even at a gate that is not timed. It may be endless, and wait for a timer to end it. */
const LONGEST_UNTIMED = 2 ** 20;

/** When this turn of the event loop is used up; 0 until a loop has read the clock in it. */
let turnDeadline = 0;
let restingCount = 0;

function endTurn(): void {
  turnDeadline = 0;
}

/** When the loops that move values must let the event loop turn. They share it, so that none runs while the next rests. */
export function deadlineOfTurn(time: number): number {
  if (turnDeadline === 0) {
    turnDeadline = time + SLICE;
    setImmediate(endTurn);
  }
  return turnDeadline;
}

/**
 * Tells a loop that moves values when to stop, because the gate is shut or the time slice is over, and calls
 * `resume` when it may go on. Time is wall-clock time, so the slice also covers whatever the values set off,
 * microtasks included.
 */
export class Pacer {
  /** Off, it stops only at a shut gate. */
  isTimed = true;
  private untimedCount = 0;
  private isWaiting = false;
  private waiter: GateWaiter | undefined = undefined;
  private stride = 1;
  /** Starts above the stride, so that a lone value never waits. */
  private countdown = 2;
  private lastReading = 0;
  /** After a rest each loop gets a share of its own, or the first to wake would starve the others. */
  private ownDeadline = 0;

  constructor(private readonly loop: { resume(): void }) {}

  /** Ask before each value. After `false`, one call of `resume` is on its way. */
  mayProceed(gate: Gate): boolean {
    if (this.isWaiting) return false;
    if (gate.isOpen)
      return (
        --this.countdown > 0 || (this.isTimed && gate.isTimed ? this.hasTimeLeft() : this.countUntimed())
      );
    this.isWaiting = true;
    gate.whenOpen((this.waiter ??= this.newWaiter()));
    return false;
  }

  /** For a loop that has ended: a gate that stays shut must not keep it. */
  stop(): void {
    this.waiter?.withdraw();
  }

  /** Whether one more value may go without a look at the clock. If not, ask `mayProceed`. */
  hasCredit(): boolean {
    if (this.countdown <= 1) return false;
    this.countdown--;
    return true;
  }

  private countUntimed(): boolean {
    this.countdown = 1;
    if (!this.isTimed || ++this.untimedCount <= LONGEST_UNTIMED) return true;
    this.untimedCount = 0;
    this.rest();
    return false;
  }

  private hasTimeLeft(): boolean {
    const time = now();
    const elapsed = time - this.lastReading;
    this.lastReading = time;
    if (elapsed < READING_INTERVAL / 2) this.stride = Math.min(2 * this.stride, LONGEST_STRIDE);
    else this.stride = Math.ceil(this.stride * Math.min(1, READING_INTERVAL / elapsed));
    this.countdown = this.stride;
    if (time >= deadlineOfTurn(time) && time >= this.ownDeadline) this.rest();
    return !this.isWaiting;
  }

  private rest(): void {
    this.isWaiting = true;
    restingCount++;
    setImmediate(() => {
      this.lastReading = now();
      this.ownDeadline = this.lastReading + SLICE / restingCount--;
      this.countdown++;
      this.wake();
    });
  }

  private newWaiter(): GateWaiter {
    return new GateWaiter(() => this.wake());
  }

  private wake(): void {
    this.isWaiting = false;
    this.loop.resume();
  }
}
