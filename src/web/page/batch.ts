import type { Batched } from '../../flow/batcher';
import type { CallSpec, Report } from '../common/messages';
import type { Parcel } from '../common/parcel';
import { Deadline } from './deadline';

export interface Item extends Batched {
  readonly key: number;
  /** Only while the value is on the page. */
  parcel: Parcel;
}

/** The lane of a batch. `take` and `fail` only take note, and `flush` follows. */
export interface BatchOwner {
  readonly id: number;
  /** The task's, for messages. */
  readonly name: string;
  readonly spec: CallSpec;
  readonly args: Parcel;
  take(batch: Batch, report: Report): void;
  /** Fails the values that have no outcome. */
  fail(batch: Batch, error: Error): void;
  flush(): void;
}

/** A float, and so it never wraps. */
let batchCount = 0;

/** The page's record of some values that a worker has. */
export class Batch {
  readonly id = batchCount++;
  /** The items before this one have their outcomes. */
  answeredCount = 0;
  /** The cost of the current value's yields that the consumer has not taken. */
  unacknowledged = 0;
  hasStarted = false;
  hasWaited = false;
  hasReturned = false;
  /** Its lane wants nothing more of it. The record is kept until its code has ended, which may take a kill. */
  isCancelled = false;
  hasTimedOut = false;
  readonly timeout = new Deadline();
  readonly kill = new Deadline();

  constructor(
    readonly owner: BatchOwner,
    readonly items: Item[],
  ) {}

  stopTimers(): void {
    this.timeout.clear();
    this.kill.clear();
  }
}
