import { Chain } from '../../chain';
import { RejectedExecutionError } from '../../errors';
import { soon } from '../../platform/microtasks';
import type { WebWorkerExecutorOptions } from '../common/options';
import type { BatchOwner } from './batch';
import { Deadline } from './deadline';
import type { LaneHost, WebLane } from './web-lane';
import { WorkerHandle, type WorkerListener, WorkerState } from './worker-handle';

/** Milliseconds before another worker is tried, when one has failed to load and others still serve. */
const RETRY_DELAY = 1000;

/** Gives the lanes' batches to free workers, and starts workers as they are needed. */
export class Dispatcher implements LaneHost, WorkerListener {
  /** Until each has ended. Those that retire don't count towards `parallelism`. */
  private readonly workers = new Set<WorkerHandle>();
  /** The lanes that have demand, in the order of their turns. */
  private readonly waiting = new Chain<WebLane>();
  private readonly busy = new Set<WebLane>();
  private isScheduled = false;
  private mayGrow = true;
  private readonly retry = new Deadline();
  private readonly stallCheck = new Deadline();
  private closing: Promise<void> | undefined = undefined;
  /** Set from the call of `close` until the workers are ended. */
  private onClosed: (() => void) | undefined = undefined;

  constructor(private readonly settings: Required<Omit<WebWorkerExecutorOptions, 'tasks'>>) {}

  get isClosing(): boolean {
    return this.closing !== undefined;
  }

  checkOpen(isFinishing: boolean): void {
    if (!this.isClosing || (isFinishing && this.onClosed !== undefined)) return;
    throw new RejectedExecutionError('This WebWorkerExecutor has been closed. Make a new one for more work.');
  }

  update(lane: WebLane): void {
    if (lane.isBusy) this.busy.add(lane);
    else this.busy.delete(lane);
    if (lane.demand === 0) lane.chain?.remove(lane);
    else if (lane.chain === undefined) this.waiting.push(lane);
  }

  dispatch(): void {
    while (this.waiting.length > 0) {
      const worker = this.chooseWorker();
      if (worker === undefined) return this.grow();
      if (worker.askIfInDoubt()) continue;
      const lane = this.waiting.shift()!;
      lane.postTo(worker);
      this.update(lane);
    }
  }

  dispatchSoon(): void {
    if (this.isScheduled) return;
    this.isScheduled = true;
    soon(() => {
      this.isScheduled = false;
      this.dispatch();
      this.finishClosing();
    });
  }

  closed(lane: WebLane): void {
    this.update(lane);
    for (const worker of this.workers) worker.forget(lane.id);
    if (this.isClosing) this.dispatchSoon();
  }

  /** The worker gets its next batch before the consumers run. */
  changed(worker: WorkerHandle, lanes: Iterable<BatchOwner>): void {
    if (worker.state === WorkerState.Ended) this.workers.delete(worker);
    this.dispatch();
    for (const lane of lanes) lane.flush();
    this.finishClosing();
  }

  /** The values that wait are left to the other workers, and fail only if there is none. */
  failedToLoad(worker: WorkerHandle, error: Error): void {
    this.workers.delete(worker);
    this.mayGrow = false;
    this.retry.set(RETRY_DELAY, () => {
      this.mayGrow = true;
      this.dispatch();
    });
    const lanes: WebLane[] = [];
    if (this.count(WorkerState.Serving) + this.count(WorkerState.Loading) === 0)
      while (this.waiting.length > 0) lanes.push(this.waiting.shift()!);
    for (const lane of lanes) lane.failUnstarted(error);
    this.changed(worker, lanes);
  }

  close(): Promise<void> {
    if (this.closing !== undefined) return this.closing;
    this.closing = new Promise((resolve) => (this.onClosed = resolve));
    for (const lane of this.busy) this.update(lane);
    this.endStalledLanes();
    this.dispatchSoon();
    return this.closing;
  }

  /** What follows an `await` or a yield stays on its worker, so one that has a batch is shared only as a last resort. */
  private chooseWorker(): WorkerHandle | undefined {
    let best: WorkerHandle | undefined;
    for (const worker of this.workers) {
      if (worker.isFree && worker.batchCount < (best?.batchCount ?? Infinity)) best = worker;
    }
    if (best === undefined || best.batchCount === 0) return best;
    return this.count(WorkerState.Loading) > 0 || this.room() > 0 ? undefined : best;
  }

  private grow(): void {
    const { worker, killAfter } = this.settings;
    const room = this.room();
    let wanted = -this.count(WorkerState.Loading);
    for (let lane = this.waiting.first; lane !== undefined && wanted < room; lane = lane.next)
      wanted += lane.demand;
    for (let left = Math.min(wanted, room); left > 0; left--)
      this.workers.add(new WorkerHandle(worker, killAfter, this));
  }

  /** How many more workers may be started. */
  private room(): number {
    const active = this.workers.size - this.count(WorkerState.Retiring);
    return this.mayGrow || active === 0 ? this.settings.parallelism - active : 0;
  }

  private count(state: WorkerState): number {
    let count = 0;
    for (const worker of this.workers) if (worker.state === state) count++;
    return count;
  }

  /** A generator whose consumer has stopped pulling would keep the executor from closing. */
  private endStalledLanes(): void {
    this.stallCheck.set(this.settings.killAfter, () => {
      this.endStalledLanes();
      this.finishClosing();
    });
    const stalled = [...this.busy].filter((lane) => lane.isStalled());
    // A consumer may be waiting for the other work, and pull again after it.
    if (stalled.length < this.busy.size) return;
    for (const lane of stalled) {
      const message = `The WebWorkerExecutor was closed while nobody took the yields of ${lane.name}.`;
      lane.failAll(new RejectedExecutionError(message));
      lane.flush();
    }
  }

  /** A cancelled task has until `killAfter` to tidy up. */
  private finishClosing(): void {
    const { onClosed, workers } = this;
    if (onClosed === undefined || this.busy.size > 0) return;
    for (const worker of workers) if (worker.batchCount > 0) return;
    this.onClosed = undefined;
    for (const worker of workers) worker.terminate();
    for (const collection of [workers, this.retry, this.stallCheck]) collection.clear();
    onClosed();
  }
}
