import type { PoolMemory } from '../../memory/pool/pool-memory';
import type { LaneOpening } from '../../protocol/messages';
import type { Announcements } from '../workers/announcements';
import type { Payloads } from './payloads';
import { SubmissionQueue } from './submission-queue';

/** How many queues of finished streams are kept. V8 is slow to free shared memory, so it is used again. */
const KEPT_QUEUES = 64;

/** What the pool needs from an open stream. */
export interface OpenStream {
  readonly id: number;
  readonly task: number;
  readonly queue: SubmissionQueue;
  /** How many of its jobs can't go on until its consumer pulls. */
  countDormant(): number;
  /** Of its yields. It changes as long as the consumer pulls. */
  readonly unconsumed: number;
  flush(): void;
  /** The pool takes no more values, and will finish those it has. */
  shutDown(): void;
  /** Fails the values that it has. What they have yielded is still emitted. */
  fail(error: unknown): void;
  /** Ends it now, ahead of any values. */
  abort(error: unknown): void;
}

/** A pool's lanes: the one for direct calls, and one for each open stream. */
export class Lanes {
  readonly calls: SubmissionQueue;
  readonly streams = new Map<number, OpenStream>();
  private readonly spare: SubmissionQueue[] = [];
  private readonly backlogged = new Set<SubmissionQueue>();
  private readonly unflushed: OpenStream[] = [];

  constructor(
    private readonly memory: PoolMemory,
    private readonly announcements: Announcements,
    private readonly payloads: Payloads,
  ) {
    this.calls = new SubmissionQueue(memory.workers, false);
    const { buffer } = this.calls.memory;
    const unused = { task: undefined, args: undefined, shares: [], concurrency: Infinity, allowance: 0 };
    announcements.post({ type: 'open', id: memory.newId(), buffer, mode: 'call', ...unused });
  }

  takeQueue(): SubmissionQueue {
    return this.spare.pop() ?? new SubmissionQueue(this.memory.workers, true);
  }

  open(stream: OpenStream, opening: LaneOpening): void {
    const { queue } = stream;
    if (opening.concurrency !== Infinity)
      queue.permitCount = Math.max(queue.permitCount, opening.concurrency);
    this.streams.set(stream.id, stream);
    this.announcements.post(opening);
  }

  /** For a stream whose jobs have all ended. */
  close({ id, queue }: OpenStream): void {
    this.streams.delete(id);
    this.announcements.retract(id);
    queue.ring.setPaused(false);
    if (this.spare.length < KEPT_QUEUES) this.spare.push(queue);
  }

  /** The task that a ring entry's target stands for. */
  taskOf(target: number): number {
    return this.streams.get(target)?.task ?? target;
  }

  countWaiting(): number {
    return this.queues().reduce((count, queue) => count + queue.countWaiting(), 0);
  }

  noteBacklog(queue: SubmissionQueue): void {
    if (this.backlogged.has(queue)) return;
    this.backlogged.add(queue);
    // Workers may have emptied the ring before they could see that there is a backlog.
    this.refill();
  }

  refill(): void {
    if (this.backlogged.size === 0) return;
    for (const queue of this.backlogged) {
      queue.refill(this.payloads);
      if (!queue.hasBacklog) this.backlogged.delete(queue);
    }
  }

  flushLater(stream: OpenStream): void {
    this.unflushed.push(stream);
  }

  flush(): void {
    for (let stream; (stream = this.unflushed.shift());) stream.flush();
  }

  releasePermitsOf(workerId: number): void {
    for (const queue of [...this.queues(), ...this.spare])
      queue.memory.permits(queue.permitCount)?.releaseAllOf(workerId);
  }

  private queues(): SubmissionQueue[] {
    return [this.calls, ...Array.from(this.streams.values(), (stream) => stream.queue)];
  }
}
