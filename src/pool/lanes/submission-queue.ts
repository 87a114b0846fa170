import { Chain } from '../../chain';
import type { EventCount } from '../../memory/event-count';
import { CALLS_LANE, type LaneMemory } from '../../memory/pool/lane-memory';
import type { Permits } from '../../memory/pool/permits';
import type { PoolMemory } from '../../memory/pool/pool-memory';
import { RingWriter, UNCLAIMED } from '../../memory/pool/submission-ring';
import { soon } from '../../platform/microtasks';
import { type JobQueue, Place, type Submission } from '../jobs/job-records';
import { isSpilled, type Payloads, spilledBytes } from './payloads';

/** A lane or a stream with this many values outstanding publishes them in batches. The rows of "x * 2" need it. */
const BUSY = 256;
const BATCH = 32;
/** A value is urgent while the ring holds fewer than this many, and fewer than would weigh this much at its size. */
const URGENT_VALUES = 256;
const URGENT_BYTES = 2 << 20;

/** The caller's end of a lane: a ring that workers claim from, and behind it whatever doesn't fit. */
export class SubmissionQueue implements JobQueue {
  readonly memory: LaneMemory;
  readonly ring: RingWriter;
  readonly permits: Permits;
  /** Submissions that have not ended. */
  size = 0;
  /** By slot: the submission there, until it ends or the slot is needed again. */
  private readonly occupants: (Submission | undefined)[];
  /** Those that still run, though their slots have been used again. */
  private readonly displaced = new Chain<Submission>();
  private readonly backlog = new Chain<Submission>();
  private readonly workers: EventCount;
  private lastTask = 0;
  private unpublished = 0;
  private isPublishingSoon = false;

  constructor(
    readonly index: number,
    pool: PoolMemory,
  ) {
    this.workers = pool.workers;
    this.memory = pool.lane(index);
    this.ring = new RingWriter(this.memory.ring);
    this.permits = this.memory.newPermits();
    this.occupants = new Array<Submission | undefined>(this.ring.capacity).fill(undefined);
  }

  get hasBacklog(): boolean {
    return this.backlog.first !== undefined;
  }

  get hasWaiting(): boolean {
    return this.size > 0 && (this.hasBacklog || this.ring.countWaiting(1) > 0);
  }

  countWaiting(): number {
    return this.size === 0 ? 0 : this.ring.countWaiting() + this.backlog.length;
  }

  /** Its submissions, oldest first. The search goes back only as far as the oldest. */
  submissions(): Submission[] {
    const inRing: Submission[] = [];
    const count = this.size - this.displaced.length - this.backlog.length;
    for (let position = this.ring.tail - 1; inRing.length < count; position--) {
      const occupant = this.occupants[this.slotOf(position)];
      if (occupant !== undefined) inRing.push(occupant);
    }
    return this.displaced.toArray().concat(inRing.reverse(), this.backlog.toArray());
  }

  /** False if it went to the backlog, and `refill` must be called as workers make room. */
  add(submission: Submission): boolean {
    submission.queue = this;
    this.size++;
    if (submission.client.callee.task !== this.lastTask) this.noteSwitch(submission.client.callee.task);
    if (this.backlog.first === undefined && !isSpilled(submission) && this.push(submission)) {
      // Direct calls are never batched: their caller may block until one has started.
      const isBusy =
        this.index !== CALLS_LANE && (this.size >= BUSY || (submission.client.unemitted ?? 0) >= BUSY);
      if (!isBusy || ++this.unpublished === BATCH) this.publish();
      else if (!this.isPublishingSoon) this.publishSoon();
      return true;
    }
    submission.place = Place.Backlog;
    this.backlog.push(submission);
    if (this.backlog.length === 1) this.ring.setBacklog(true);
    return false;
  }

  refill(payloads: Payloads): void {
    const before = this.backlog.length;
    for (let oldest; (oldest = this.backlog.first) && this.isSlotFree(); this.push(oldest)) {
      if (isSpilled(oldest) && !this.mayUnspill(oldest, payloads)) break;
      this.unlink(oldest);
    }
    if (this.backlog.length < before) this.publish();
  }

  takerOf(position: number): number {
    return this.ring.takerOf(position);
  }

  withdraw(submission: Submission): boolean {
    if (submission.place === Place.Ring) return this.ring.withdraw(submission.position);
    if (submission.place !== Place.Backlog) return false;
    this.unlink(submission);
    return true;
  }

  /** For a submission that has ended, or that leaves this lane. */
  forget(submission: Submission): void {
    if (submission.place === Place.Ring) this.occupants[this.slotOf(submission.position)] = undefined;
    else this.displaced.remove(submission);
    submission.queue = undefined;
    this.size--;
  }

  /** Tells a worker that can't run the tasks before it that it must get them out of the way. */
  private noteSwitch(task: number): void {
    this.lastTask = task;
    this.ring.noteSwitch((this.ring.tail + this.backlog.length) | 0);
    if (this.hasBacklog || !this.isSlotFree()) this.workers.signal();
  }

  /** Whether a spilled value can go into the ring now: in a block, or as a parcel if workers have nothing else. */
  private mayUnspill(submission: Submission, payloads: Payloads): boolean {
    if (payloads.unspill(submission, false)) return true;
    const { ring } = this;
    // Slots are claimed in order, so one slot says whether all after it wait.
    const count = Math.min(2 + Math.floor(URGENT_BYTES / spilledBytes(submission)), URGENT_VALUES);
    if (this.isWaiting((ring.tail - count) | 0)) return false;
    return payloads.unspill(submission, true) || !this.isWaiting((ring.tail - 1) | 0);
  }

  private isWaiting(position: number): boolean {
    return this.occupants[this.slotOf(position)] !== undefined && this.ring.takerOf(position) === UNCLAIMED;
  }

  private publish(): void {
    this.unpublished = 0;
    this.ring.publish();
    this.workers.signal();
  }

  private publishSoon(): void {
    this.isPublishingSoon = true;
    soon(() => {
      this.isPublishingSoon = false;
      if (this.unpublished > 0) this.publish();
    });
  }

  private slotOf(position: number): number {
    return position & (this.ring.capacity - 1);
  }

  /** A long job gives up its slot, and the record of who runs it moves to the heap. */
  private isSlotFree(): boolean {
    const slot = this.slotOf(this.ring.tail);
    const occupant = this.occupants[slot];
    if (occupant === undefined) return true;
    const owner = this.ring.takerOf(occupant.position);
    if (owner === UNCLAIMED) return false;
    occupant.owner = owner;
    occupant.place = Place.Worker;
    this.displaced.push(occupant);
    this.occupants[slot] = undefined;
    return true;
  }

  private push(submission: Submission): boolean {
    if (!this.isSlotFree()) return false;
    const { ring } = this;
    this.occupants[this.slotOf(ring.tail)] = submission;
    submission.place = Place.Ring;
    submission.position = ring.tail;
    ring.push(submission, submission.client.callee);
    return true;
  }

  private unlink(submission: Submission): void {
    this.backlog.remove(submission);
    if (this.backlog.length === 0) this.ring.setBacklog(false);
  }
}
