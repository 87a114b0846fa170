import { Chain } from '../../chain';
import { MAX_PERMITS } from '../../memory/pool/lane-memory';
import { UNCLAIMED } from '../../memory/pool/submission-ring';
import { type JobQueue, ownerOf, Place, type Submission } from '../jobs/job-records';
import type { Lanes, Tenant } from './lanes';
import type { SubmissionQueue } from './submission-queue';

/** Holds the permits of values that started before their stream had its lane. No worker has this id. */
const CALLER = -1;
/** A stream without a lane takes that of an idle one, once it has been fed this many times. */
const FEEDS_BEFORE_EVICTING = 64;
/** A stream that would have this many values in the common lane would hold up the others there. */
const WIDE = 64;

/**
 * Gets one stream's values to the workers, in order, and no more at once than its `concurrency`.
 *
 * In a lane of its own, workers keep to that by permits, and need nothing from the caller. A value in the common
 * lane must never keep those behind it waiting, so there the stream holds back whatever may not start yet.
 */
export class StreamQueue implements JobQueue, Tenant {
  lastActive = 0;
  private own: SubmissionQueue | undefined = undefined;
  /** Its jobs in the common lane, and those that run from an earlier lease. Oldest first. */
  private elsewhere: Set<Submission> | undefined = undefined;
  private held: Chain<Submission> | undefined = undefined;
  private size = 0;
  private isPaused = false;
  private isHungry = false;
  private feeds = 0;
  private feedsSince = 0;
  private readonly permitCount: number;

  constructor(
    private readonly lanes: Lanes,
    private readonly concurrency: number,
  ) {
    this.permitCount = concurrency <= MAX_PERMITS ? concurrency : 0;
  }

  get isWide(): boolean {
    return !this.isPaused && Math.min(this.size, this.concurrency) >= WIDE;
  }

  add(submission: Submission): void {
    this.size++;
    if (this.own === undefined && !this.isPaused) {
      if (this.size % WIDE === 0 && this.isWide) this.lanes.evictNarrow();
      this.lease();
    }
    if (this.held?.first === undefined && this.hasRoom()) return this.pass(submission);
    (this.held ??= new Chain()).push(this.hold(submission));
    if (!this.isHungry) this.feed();
  }

  /** For a submission that has ended, and that its lane has forgotten. */
  ended(submission: Submission): void {
    const { own, lanes } = this;
    this.lastActive = ++lanes.clock;
    if (submission.isElsewhere) this.endedElsewhere(submission);
    if (--this.size === 0) {
      if (own !== undefined) this.release(own);
    } else {
      this.feedSoon();
    }
  }

  feed(): void {
    const { held } = this;
    if (held?.first !== undefined && this.own === undefined && !this.isPaused) this.seekLane();
    this.isHungry = false;
    while (held?.first !== undefined && this.hasRoom()) this.pass(this.unhold(held.first));
  }

  vacate(): void {
    const own = this.own as SubmissionQueue;
    own.ring.setPaused(true);
    const running = this.recall(own.submissions());
    for (const submission of running) {
      submission.owner = ownerOf(submission);
      own.forget(submission);
      submission.place = Place.Worker;
      submission.queue = this;
      this.addElsewhere(submission);
    }
    own.permits.revoke(this.permitCount);
    own.memory.setPermitCount(0);
    own.ring.setPaused(this.isPaused);
    this.release(own);
    this.feedSoon();
  }

  /** While it is paused, values that have not started stay so. */
  setPaused(paused: boolean): void {
    this.isPaused = paused;
    this.own?.ring.setPaused(paused);
    if (paused) return this.recallFromCommon();
    this.feed();
    this.lanes.memory.workers.signal();
  }

  /** Oldest first. */
  submissions(): Submission[] {
    return [...(this.elsewhere ?? [])].concat(this.own?.submissions() ?? [], this.held?.toArray() ?? []);
  }

  /** Those in the common lane don't count: they are about to start. */
  countWaiting(): number {
    return (this.own?.countWaiting() ?? 0) + (this.held?.length ?? 0);
  }

  // As a `JobQueue` it has the values that it holds back, and those that run from an earlier lease.

  takerOf(): number {
    return UNCLAIMED;
  }

  withdraw(submission: Submission): boolean {
    if (submission.place !== Place.Backlog) return false;
    this.unhold(submission);
    return true;
  }

  forget(submission: Submission): void {
    submission.queue = undefined;
  }

  private get elsewhereCount(): number {
    return this.elsewhere?.size ?? 0;
  }

  private feedSoon(): void {
    if (this.held?.first === undefined || this.isHungry) return;
    this.isHungry = true;
    this.lanes.feedLater(this);
  }

  private hasRoom(): boolean {
    if (this.own === undefined) return !this.isPaused && this.elsewhereCount < this.concurrency;
    return this.permitCount > 0 || this.own.size + this.elsewhereCount < this.concurrency;
  }

  private pass(submission: Submission): void {
    if (this.own === undefined) this.addElsewhere(submission);
    this.lanes.add(this.own ?? this.lanes.common, submission);
  }

  private addElsewhere(submission: Submission): void {
    submission.isElsewhere = true;
    (this.elsewhere ??= new Set()).add(submission);
  }

  private removeElsewhere(submission: Submission): void {
    submission.isElsewhere = false;
    this.elsewhere?.delete(submission);
  }

  private endedElsewhere(submission: Submission): void {
    this.removeElsewhere(submission);
    if (this.own === undefined || this.elsewhereCount >= this.permitCount) return;
    this.own.permits.release(this.elsewhereCount, CALLER);
    this.lanes.memory.workers.signal();
  }

  private hold(submission: Submission): Submission {
    submission.queue = this;
    submission.place = Place.Backlog;
    this.lanes.heldCount++;
    return submission;
  }

  private unhold(submission: Submission): Submission {
    this.held?.remove(submission);
    this.lanes.heldCount--;
    return submission;
  }

  /** Lanes go to the streams that are wide, or moving. */
  private seekLane(): void {
    const { lanes } = this;
    if (this.isHungry && this.feeds++ === 0) this.feedsSince = lanes.clock;
    if (this.isWide) {
      lanes.evictNarrow();
    } else if (this.feeds >= FEEDS_BEFORE_EVICTING) {
      this.feeds = 0;
      lanes.evictIdleSince(this.feedsSince);
    }
    this.lease();
  }

  private lease(): void {
    const own = this.lanes.lease(this);
    if (own === undefined) return;
    this.recallFromCommon();
    const reserved = Math.min(this.elsewhereCount, this.permitCount);
    own.permits.revoke(reserved, CALLER);
    // A worker may have kept one of those from the last stream, and must learn that it has lost it.
    if (reserved > 0 || own.memory.permitCount !== this.permitCount)
      own.memory.setPermitCount(this.permitCount);
    this.own = own;
    this.lastActive = this.lanes.clock;
  }

  private release(own: SubmissionQueue): void {
    if (this.isPaused) own.ring.setPaused(false);
    this.own = undefined;
    this.lanes.release(own);
  }

  private recallFromCommon(): void {
    if (this.own === undefined && this.elsewhereCount > 0) this.recall([...this.elsewhere!]);
  }

  /** Holds back again those that have not started, and gives the others. Newest first, so that none is overtaken. */
  private recall(submissions: Submission[]): Submission[] {
    const running: Submission[] = [];
    for (const submission of submissions.reverse()) {
      const queue = submission.queue as JobQueue;
      if (queue.withdraw(submission)) {
        queue.forget(submission);
        this.removeElsewhere(submission);
        (this.held ??= new Chain()).unshift(this.hold(submission));
      } else {
        running.push(submission);
      }
    }
    return running.reverse();
  }
}
