import { atomics } from './atomics';

/** The low bit: someone may be asleep. Adding one to an odd word clears it and advances the count. */
const SLEEPERS = 1;

/**
 * Lets threads sleep until there is news, with no lost wake-up.
 *
 * A sleeper calls `prepare`, looks for work once more, and only then waits. A producer publishes its work
 * atomically and then calls `signal`. If the producer read the word before `prepare` set the bit, the second
 * look sees the work. If it read it after, it changes the word, so the wait either is refused or is notified.
 */
export class EventCount {
  /** Uses the first word, which sleepers and producers both write. */
  constructor(private readonly words: Int32Array) {}

  prepare(): number {
    return atomics.or(this.words, 0, SLEEPERS) | SLEEPERS;
  }

  /** False if `timeout` milliseconds have passed. */
  wait(prepared: number, timeout?: number): boolean {
    return atomics.wait(this.words, 0, prepared, timeout) !== 'timed-out';
  }

  /** Gives `undefined` if there has been a signal since `prepare`. */
  waitAsync(prepared: number): Promise<unknown> | undefined {
    const { value } = atomics.waitAsync(this.words, 0, prepared);
    return typeof value === 'string' ? undefined : value;
  }

  get hasSleepers(): boolean {
    return (atomics.load(this.words, 0) & SLEEPERS) !== 0;
  }

  /** Wakes every sleeper. With none, it costs one load. */
  signal(): void {
    const seen = atomics.load(this.words, 0);
    if ((seen & SLEEPERS) !== 0 && this.advance(seen)) atomics.notify(this.words, 0);
  }

  /** For after a thread has died, perhaps between clearing the bit and notifying. */
  signalRegardless(): void {
    this.advance(this.prepare());
    atomics.notify(this.words, 0);
  }

  private advance(seen: number): boolean {
    return atomics.compareExchange(this.words, 0, seen, (seen + 1) | 0) === seen;
  }
}
