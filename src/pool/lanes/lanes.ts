import { CALLS_LANE, COMMON_LANE, LANE_COUNT, MAX_PERMITS } from '../../memory/pool/lane-memory';
import type { PoolMemory } from '../../memory/pool/pool-memory';
import type { Submission } from '../jobs/job-records';
import type { Payloads } from './payloads';
import { SubmissionQueue } from './submission-queue';

/** A stream, as the lanes see it. */
export interface Tenant {
  /** The reading of `Lanes.clock` when a job of its last ended, or when it got its lane. */
  readonly lastActive: number;
  /** Without a lane, it would fill the common one. */
  readonly isWide: boolean;
  /** Gives up its lane, although it has jobs. */
  vacate(): void;
  /** Passes on the values that it has been holding back, as far as it now may. */
  feed(): void;
}

/**
 * A pool's lanes. One is for direct calls. A stream leases one of its own for as long as it has jobs, which
 * takes no message and no allocation. While all are leased, other streams share the common lane.
 */
export class Lanes {
  readonly calls: SubmissionQueue;
  readonly common: SubmissionQueue;
  /** Counts the streamed values that have ended. */
  clock = 0;
  /** Values that streams hold back, and so are in no lane. */
  heldCount = 0;
  /** By index. Each is made when it is first needed. */
  private readonly queues: SubmissionQueue[];
  private readonly tenants: (Tenant | undefined)[] = [];
  private readonly vacant: SubmissionQueue[] = [];
  /** The lanes that workers look at. One stays there until the caller rests, since more is usually about to come. */
  private activeBits = 0;
  private readonly backlogged = new Set<SubmissionQueue>();
  private hungry: Tenant[] = [];

  constructor(
    readonly memory: PoolMemory,
    private readonly payloads: Payloads,
  ) {
    this.calls = new SubmissionQueue(CALLS_LANE, memory);
    this.common = new SubmissionQueue(COMMON_LANE, memory);
    this.queues = [this.calls, this.common];
  }

  /** One stream has a lane, and no other lane holds anything. */
  get hasLoneTenant(): boolean {
    const leasedCount = this.queues.length - this.vacant.length - 2;
    return leasedCount === 1 && this.calls.size + this.common.size === 0;
  }

  add(queue: SubmissionQueue, submission: Submission): void {
    const bit = 1 << queue.index;
    if ((this.activeBits & bit) === 0) this.memory.activeLanes = this.activeBits |= bit;
    if (queue.add(submission) || (this.backlogged.has(queue) && submission.text === undefined)) return;
    this.backlogged.add(queue);
    // Workers may have emptied the ring before they could see that there is a backlog. And a source that pushes
    // strings may not let the caller rest for a long time.
    queue.refill(this.payloads);
  }

  /** Gives `undefined` if every lane is leased. */
  lease(tenant: Tenant): SubmissionQueue | undefined {
    let queue = this.vacant.pop();
    if (queue === undefined) {
      if (this.queues.length === LANE_COUNT) return undefined;
      this.queues.push((queue = new SubmissionQueue(this.queues.length, this.memory)));
    }
    this.tenants[queue.index] = tenant;
    return queue;
  }

  /** For a lane that holds no submission. */
  release(queue: SubmissionQueue): void {
    this.tenants[queue.index] = undefined;
    this.vacant.push(queue);
  }

  /** Has workers look only at lanes in which something waits. Streams whose jobs have all started then cost them nothing. */
  hideIdle(): void {
    let bits = this.activeBits;
    for (const queue of this.queues) {
      const bit = 1 << queue.index;
      if ((bits & bit) !== 0 && !queue.hasWaiting) bits &= ~bit;
    }
    if (bits !== this.activeBits) this.memory.activeLanes = this.activeBits = bits;
  }

  /** Frees the lane of a stream that has ended no job since this reading of the clock. */
  evictIdleSince(time: number): void {
    this.evict((tenant) => tenant.lastActive < time);
  }

  evictNarrow(): void {
    this.evict((tenant) => !tenant.isWide);
  }

  /** Has the next `refill` call the tenant's `feed`. Not now: the jobs that it holds may be about to be withdrawn. */
  feedLater(tenant: Tenant): void {
    this.hungry.push(tenant);
  }

  refill(): void {
    // One that evicts another leaves that one hungry.
    while (this.hungry.length > 0) {
      const { hungry } = this;
      this.hungry = [];
      for (const tenant of hungry) tenant.feed();
    }
    if (this.backlogged.size === 0) return;
    for (const queue of this.backlogged) {
      queue.refill(this.payloads);
      if (!queue.hasBacklog) this.backlogged.delete(queue);
    }
  }

  countWaiting(): number {
    return this.queues.reduce((count, queue) => count + queue.countWaiting(), this.heldCount);
  }

  /** Nothing more starts. */
  pauseAll(): void {
    for (const { ring } of this.queues) ring.setPaused(true);
  }

  releasePermitsOf(workerId: number): void {
    // All of them: an idle worker may have kept a permit of an earlier lease.
    for (const { permits } of this.queues) permits.releaseAllOf(workerId, MAX_PERMITS);
  }

  /** Unless a lane is vacant, frees that of the least recently active candidate, if there is one. */
  private evict(isCandidate: (tenant: Tenant) => boolean): void {
    if (this.vacant.length > 0 || this.queues.length < LANE_COUNT) return;
    let victim: Tenant | undefined;
    for (const tenant of this.tenants) {
      if (tenant !== undefined && tenant.lastActive < (victim?.lastActive ?? Infinity) && isCandidate(tenant))
        victim = tenant;
    }
    victim?.vacate();
  }
}
