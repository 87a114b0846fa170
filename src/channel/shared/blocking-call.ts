import type { ChangeCount } from '../../memory/queue/change-count';
import { now } from '../../platform/time';
import { managedBlock } from '../../task/blocking';
import { throwIfCancelled } from '../../task/cancellation';
import { workerSetup } from '../../platform/threads/threads';
import { closedToConsumers } from '../refusals';
import type { Receiver, Sender, Wait } from '../transfer-queue';
import { SPIN_TIME } from './spin-policy';
import { CHECK_INTERVAL, type Waits } from './watcher';

/** Milliseconds. Cancellation is no change to the queue, so a task has to look. */
const CANCELLATION_INTERVAL = 10;
const SPINS_PER_LOOK_AT_CLOCK = 64;

/** One call that blocks its thread. Meanwhile it serves the thread's async waits on the same queue too. */
export class BlockingCall<T> implements Receiver<T>, Sender {
  private state: 'waiting' | 'succeeded' | 'failed' = 'waiting';
  private result: unknown = undefined;

  constructor(
    private readonly changes: ChangeCount,
    private readonly waits: Waits,
  ) {
    throwIfCancelled();
  }

  receive(value: T): void {
    this.state = 'succeeded';
    this.result = value;
  }

  delivered(): void {
    this.state = 'succeeded';
  }

  end(): void {
    this.fail(closedToConsumers());
  }

  fail(error: unknown): void {
    this.state = 'failed';
    this.result = error;
  }

  join(wait: Wait): T {
    try {
      if (!this.isReleasable() && this.waits.spinPolicy.shouldSpin()) this.spin();
      if (!this.isReleasable()) managedBlock(this);
    } catch (error) {
      // If the element has moved after all, the caller must hear that instead.
      if (wait.withdraw()) throw error;
    }
    if (this.state === 'failed') throw this.result;
    return this.result as T;
  }

  isReleasable(): boolean {
    return this.state !== 'waiting';
  }

  block(): boolean {
    this.changes.sleep(this.waits.reading, workerSetup ? CANCELLATION_INTERVAL : CHECK_INTERVAL);
    throwIfCancelled();
    this.waits.check();
    return this.isReleasable();
  }

  private spin(): void {
    const { changes, waits } = this;
    let deadline: number | undefined;
    do {
      for (let spin = 0; spin < SPINS_PER_LOOK_AT_CLOCK; spin++) {
        if (changes.read() === waits.reading) continue;
        throwIfCancelled();
        waits.serve();
        if (this.isReleasable()) return waits.spinPolicy.succeeded();
      }
      deadline ??= now() + SPIN_TIME;
    } while (now() < deadline);
    waits.spinPolicy.failed();
  }
}
