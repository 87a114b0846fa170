import { Chain } from '../../chain';
import type { EventCount } from '../../memory/event-count';
import { LaneMemory } from '../../memory/pool/lane-memory';
import { RingWriter, UNCLAIMED } from '../../memory/pool/submission-ring';
import { soon } from '../../platform/continuations';
import { Place, type Submission } from '../jobs/job-records';
import type { Payloads } from './payloads';

/** A stream with this many values outstanding publishes them in batches, which delays few of them. */
const BUSY = 256;
const BATCH = 32;

/** The caller's end of a lane: a ring that workers claim from, and behind it whatever doesn't fit. */
export class SubmissionQueue {
  readonly memory = LaneMemory.allocate();
  readonly ring = new RingWriter(this.memory.ring);
  /** The most permits that any stream has used in this memory. */
  permitCount = 0;
  /** By slot: the submission there, until it ends or the slot is needed again. */
  private readonly occupants = new Array<Submission | undefined>(this.ring.capacity).fill(undefined);
  private readonly backlog = new Chain<Submission>();
  /** Submissions that have not ended. */
  private size = 0;
  private unpublished = 0;
  private isPublishingSoon = false;

  /** Direct calls are never `batched`: their caller may block until one has started. */
  constructor(
    private readonly workers: EventCount,
    private readonly isBatched: boolean,
  ) {}

  get hasBacklog(): boolean {
    return this.backlog.first !== undefined;
  }

  countWaiting(): number {
    return this.ring.countWaiting() + this.backlog.length;
  }

  /** False if it went to the backlog, and `refill` must be called as workers make room. */
  add(submission: Submission): boolean {
    submission.queue = this;
    this.size++;
    if (this.backlog.first === undefined && this.push(submission)) {
      if (!this.isBatched || this.size < BUSY || ++this.unpublished === BATCH) this.publish();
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
    for (let oldest; (oldest = this.backlog.first); this.unlink(oldest)) {
      payloads.promote(oldest);
      if (!this.push(oldest)) break;
    }
    if (this.backlog.length < before) this.publish();
  }

  /** True if no worker has the submission, and none ever will. */
  withdraw(submission: Submission): boolean {
    if (submission.place === Place.Ring) return this.ring.withdraw(submission.position);
    if (submission.place !== Place.Backlog) return false;
    this.unlink(submission);
    return true;
  }

  /** For a submission that has ended. */
  forget(submission: Submission): void {
    if (submission.place === Place.Ring) this.occupants[this.slotOf(submission.position)] = undefined;
    submission.queue = undefined;
    this.size--;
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

  private push(submission: Submission): boolean {
    const { ring } = this;
    const slot = this.slotOf(ring.tail);
    const occupant = this.occupants[slot];
    if (occupant !== undefined) {
      // A long job gives up its slot, and the record of who runs it moves to the heap.
      const owner = ring.takerOf(occupant.position);
      if (owner === UNCLAIMED) return false;
      occupant.owner = owner;
      occupant.place = Place.Worker;
    }
    this.occupants[slot] = submission;
    submission.place = Place.Ring;
    submission.position = ring.tail;
    ring.push(submission);
    return true;
  }

  private unlink(submission: Submission): void {
    this.backlog.remove(submission);
    if (this.backlog.length === 0) this.ring.setBacklog(false);
  }
}
