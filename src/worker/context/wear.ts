import type { WorkerStatus } from '../../memory/pool/worker-status';
import { heapBytes } from '../../platform/threads/heap';
import { now } from '../../platform/time';
import type { RecycleAfter, WorkerSettings } from '../../protocol/messages';
import type { Outbox } from './outbox';
import type { Peers } from './peers';

/** Milliseconds between looks at the heap, each of which takes microseconds. */
const HEAP_INTERVAL = 0.2;
/** A worker serves on while this many for each place in the pool have retired and not ended. So threads are bounded. */
const MOST_RETIRING = 4;

interface WearHost {
  readonly settings: WorkerSettings;
  readonly status: WorkerStatus;
  readonly peers: Peers;
  readonly outbox: Outbox;
}

/** Keeps `recycleAfter`. The worker retires by itself, as the caller would hear of it thousands of small jobs late. */
export class Wear {
  isWornOut = false;
  private jobsLeft: number;
  private readonly mostHeapBytes: number;
  private nextLook = 0;

  constructor(
    private readonly worker: WearHost,
    { jobs = Infinity, heapMb = Infinity }: RecycleAfter,
  ) {
    this.jobsLeft = jobs;
    this.mostHeapBytes = heapMb * 2 ** 20;
  }

  /** For a job that starts. */
  countJob(): void {
    if (--this.jobsLeft <= 0) this.retire();
  }

  /** For after some work, so that even a limit below an empty heap lets each worker do some. */
  checkHeap(): void {
    if (this.mostHeapBytes === Infinity || now() < this.nextLook) return;
    this.nextLook = now() + HEAP_INTERVAL;
    if (heapBytes() > this.mostHeapBytes) this.retire();
  }

  private retire(): void {
    const { status, peers, settings, outbox } = this.worker;
    if (status.isRetiring) return;
    if (peers.all.filter((peer) => peer.status.isRetiring).length >= MOST_RETIRING * settings.parallelism)
      return;
    this.isWornOut = true;
    status.retire();
    outbox.post({ type: 'wornOut' });
  }
}
