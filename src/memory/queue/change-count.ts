import { atomics } from '../atomics';

const SLEEPERS = 1;
const STEP = 2;

/**
 * Tells a shared queue's waiters that it has changed. A waiter reads the count, looks at the queue, and then
 * waits for another reading. Unlike an event count, it moves when nobody sleeps, so it can be spun on.
 */
export class ChangeCount {
  constructor(private readonly word: Int32Array) {}

  /** Always even. */
  read(): number {
    return atomics.load(this.word, 0) & ~SLEEPERS;
  }

  advance(): void {
    const advanced = (atomics.add(this.word, 0, STEP) + STEP) | 0;
    if ((advanced & SLEEPERS) === 0) return;
    atomics.compareExchange(this.word, 0, advanced, advanced & ~SLEEPERS);
    this.wakeAll();
  }

  wakeAll(): void {
    atomics.notify(this.word, 0);
  }

  /** Asks the next `advance` to wake sleepers. False if there has been one since `reading`. */
  listen(reading: number): boolean {
    return (atomics.or(this.word, 0, SLEEPERS) & ~SLEEPERS) === reading;
  }

  sleep(reading: number, timeout?: number): void {
    if (this.listen(reading)) atomics.wait(this.word, 0, reading | SLEEPERS, timeout);
  }

  /** Follows `listen`. Gives `undefined` if the change count has moved. */
  sleepAsync(reading: number): Promise<unknown> | undefined {
    const { value } = atomics.waitAsync(this.word, 0, reading | SLEEPERS);
    return typeof value === 'string' ? undefined : value;
  }
}
