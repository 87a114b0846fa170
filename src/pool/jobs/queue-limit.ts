import { Chain, type Link } from '../../chain';
import { RejectedExecutionError } from '../../errors';
import { UNCLAIMED } from '../../memory/pool/submission-ring';
import type { DirectJob } from './job';
import { ownerOf } from './job-records';

class Entry implements Link<Entry> {
  previous: Entry | undefined = undefined;
  next: Entry | undefined = undefined;
  chain: Chain<Entry> | undefined = undefined;

  constructor(readonly job: DirectJob<unknown>) {}

  get isWaiting(): boolean {
    const { submission } = this.job;
    return submission !== undefined && ownerOf(submission) === UNCLAIMED;
  }
}

/** Keeps `maxQueueSize`. Workers claim calls in order and say nothing, so only the oldest need be asked about. */
export class QueueLimit {
  /** The calls that have not settled, and were not known to have started at the last check. */
  private readonly calls = new Chain<Entry>();

  /** A call that an idle worker is about to take doesn't wait, so there is room for one for each of those. */
  constructor(
    private readonly limit: number,
    private readonly countIdle: () => number,
  ) {}

  /** Throws unless this many more calls may wait. */
  checkRoom(count: number): void {
    const { calls, limit } = this;
    if (this.countWaiting() + count <= limit) return;
    // In this order: a call that starts in between must not count both as waiting and as a busy worker.
    const idle = this.countIdle();
    if (this.countWaiting() + count <= idle) return;
    throw new RejectedExecutionError(
      `The pool has ${calls.length} calls waiting, and ${count} more would pass its maxQueueSize of ${limit}. ` +
        'Try again later, or raise maxQueueSize.',
    );
  }

  add(job: DirectJob<unknown>): void {
    const entry = new Entry(job);
    this.calls.push(entry);
    job.observe(() => entry.chain?.remove(entry));
  }

  private countWaiting(): number {
    const { calls } = this;
    while (calls.first?.isWaiting === false) calls.shift();
    return calls.length;
  }
}
