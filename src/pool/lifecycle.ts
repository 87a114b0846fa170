import { CancellationError, RejectedExecutionError } from '../errors';
import { countSharedBytes } from '../platform/threads/garbage';
import { KeepAlive } from '../platform/threads/keep-alive';
import { clearTimeout, now, setTimeout, type Timer } from '../platform/time';
import type { Dispatcher } from './dispatcher';
import { type PollerHost, ResultPoller } from './result-poller';
import { Waiters } from './waiters';

/** Milliseconds. Even with a shorter `killAfter`, a healthy worker must get to run `onTermination`. */
const TIME_TO_REACH_HOOK = 1000;

/** About what a pool has touched of its shared memory, apart from payloads. */
const CONTROL_BYTES = 512 << 10;

export function shutDownError(): RejectedExecutionError {
  return new RejectedExecutionError('The pool has been shut down, and takes no new work. Use another pool.');
}

/** A pool's states, from running through shutdown to terminated, and what keeps the process alive meanwhile. */
export class Lifecycle implements PollerHost {
  isShutdown = false;
  isTerminated = false;
  private readonly startedAt = now();
  private terminatedAt: number | undefined;
  readonly quiescence = new Waiters();
  readonly termination = new Waiters();
  private readonly poller: ResultPoller;
  private readonly keepAlive = new KeepAlive();
  /** The poller has been kicked since it last rested. */
  private isStirred = false;
  /** The workers have been told to exit. */
  isDismissed = false;
  /** Jobs submitted since results were last taken in. */
  private freshCount = 0;
  private recyclings = 0;
  private idleTimer: Timer | undefined;
  private settledWhenIdle = 0;
  private dormancyTimer: Timer | undefined;
  private killTimer: Timer | undefined;
  private stuckTimer: Timer | undefined;

  constructor(private readonly dispatcher: Dispatcher) {
    this.poller = new ResultPoller(dispatcher.memory, this);
  }

  get outstanding(): number {
    return this.dispatcher.jobs.size;
  }

  get parallelism(): number {
    return this.dispatcher.settings.parallelism;
  }

  get utilization(): number {
    const time = this.terminatedAt ?? now();
    // Spares, and workers that are being replaced, may work beside a full pool.
    return Math.min(
      1,
      this.dispatcher.supervisor.workedUntil(time) / (this.parallelism * (time - this.startedAt)) || 0,
    );
  }

  get awaitsLoneResult(): boolean {
    return this.freshCount === 1 || this.outstanding === 1;
  }

  get hasLoneStream(): boolean {
    return this.dispatcher.lanes.hasLoneTenant;
  }

  get hasNews(): boolean {
    const { workers } = this.dispatcher.supervisor;
    for (let index = 0; index < workers.length; index++) if (workers[index].hasNews) return true;
    return false;
  }

  drain(): number {
    this.freshCount = 0;
    const count = this.dispatcher.drain();
    if (this.outstanding === 0) this.quiescence.release();
    return count;
  }

  /** Cheap enough for every value. */
  submitted(): void {
    if (this.freshCount++ === 0 || !this.isStirred) this.changed();
  }

  /** Has `resting` look at the pool again. Until then the poller's immediate keeps the process alive. */
  changed(): void {
    this.isStirred = true;
    this.poller.kick();
  }

  resting(): void {
    this.isStirred = false;
    const { supervisor, lanes, streams } = this.dispatcher;
    lanes.refill();
    lanes.hideIdle();
    // A getter that calls `shutdownNow` does so while its own job is being copied, and is not yet to be found.
    if (this.dispatcher.shutdownReason !== undefined) this.failAll(this.dispatcher.shutdownReason);
    const { outstanding } = this;
    const isBusy = outstanding > streams.countDormant();
    this.keepAlive.hold(isBusy || this.isShutdown || this.recyclings > 0);
    if (outstanding === 0) this.quiescence.release();
    if (!this.isShutdown) return this.watchIdleness();
    this.watchDormancy(outstanding > 0 && !isBusy);
    if (outstanding === 0 && !this.isDismissed) this.dismiss();
    if (this.isDismissed && supervisor.workers.length === 0 && this.outstanding === 0) this.terminate();
  }

  async recycle(): Promise<void> {
    this.recyclings++;
    this.changed();
    try {
      await this.dispatcher.supervisor.recycle();
    } finally {
      this.recyclings--;
      this.changed();
    }
  }

  shutdown(): void {
    if (this.isShutdown) return;
    this.isShutdown = true;
    clearTimeout(this.idleTimer);
    const { supervisor, streams } = this.dispatcher;
    for (const stream of streams.all.toArray()) stream.shutDown();
    if (this.outstanding === 0 && supervisor.workers.length === 0) this.terminate();
    else this.changed();
  }

  shutdownNow(): void {
    this.shutdown();
    const { dispatcher } = this;
    const error = (dispatcher.shutdownReason ??= new CancellationError(
      'The pool was shut down with shutdownNow().',
    ));
    // Nothing more starts while the user's code hears of it.
    dispatcher.lanes.pauseAll();
    for (const stream of dispatcher.streams.all.toArray()) stream.abort(error);
    this.failAll(error);
    if (this.isTerminated) return;
    this.dismiss();
    this.killLater(error);
  }

  private failAll(error: Error): void {
    const open = this.dispatcher.jobs.filter(({ isAnswered }) => !isAnswered);
    if (open.length > 0) this.dispatcher.fail(open, error);
  }

  private watchIdleness(): void {
    const { supervisor, settings } = this.dispatcher;
    if (settings.idleTimeout === Infinity) return;
    const isIdle = this.outstanding === 0 && supervisor.workers.some(({ status }) => !status.isRetiring);
    const settled = this.dispatcher.completedCount + this.dispatcher.failedCount;
    if (isIdle && this.idleTimer !== undefined && settled === this.settledWhenIdle) return;
    clearTimeout(this.idleTimer);
    this.settledWhenIdle = settled;
    this.idleTimer = isIdle ? setTimeout(() => this.retireIfIdle(), settings.idleTimeout).unref() : undefined;
  }

  private retireIfIdle(): void {
    this.idleTimer = undefined;
    if (this.outstanding === 0) this.dispatcher.supervisor.retireAll();
  }

  /** A generator whose consumer has walked away would keep `close` waiting for ever. */
  private watchDormancy(isDormant: boolean): void {
    const { settings } = this.dispatcher;
    clearTimeout(this.dormancyTimer);
    if (!isDormant || settings.killAfter === Infinity) return;
    const streams = [...this.dispatcher.streams.dormant.keys()];
    const unconsumed = streams.map((stream) => stream.unconsumed);
    this.dormancyTimer = setTimeout(() => {
      streams.forEach((stream, index) => {
        if (stream.countDormant() > 0 && stream.unconsumed === unconsumed[index])
          stream.fail(shutDownError());
      });
      this.changed();
    }, settings.killAfter);
  }

  private dismiss(): void {
    const { supervisor, settings } = this.dispatcher;
    this.isDismissed = true;
    supervisor.dismiss();
    // No job is left, but a worker may be stuck in a callback that outlived one. A hook is given its time.
    if (settings.onTermination === undefined) this.killLater(shutDownError());
    else this.killStuckLater();
  }

  /** Kills the workers that go a whole interval without getting to `onTermination`. */
  private killStuckLater(): void {
    const { supervisor, settings } = this.dispatcher;
    if (settings.killAfter === Infinity) return;
    const suspects = supervisor.workers.filter(({ status }) => status.takesTasks);
    clearTimeout(this.stuckTimer);
    this.stuckTimer = setTimeout(
      () => {
        for (const worker of suspects) if (worker.status.takesTasks) worker.kill(shutDownError());
        this.killStuckLater();
      },
      Math.max(settings.killAfter, TIME_TO_REACH_HOOK),
    );
  }

  private killLater(reason: Error): void {
    const { supervisor, settings } = this.dispatcher;
    if (settings.killAfter === Infinity) return;
    this.killTimer ??= setTimeout(
      () => supervisor.workers.forEach((worker) => worker.kill(reason)),
      settings.killAfter,
    );
  }

  private terminate(): void {
    this.isTerminated = this.isDismissed = true;
    this.terminatedAt ??= now();
    // This may be a callback of the last worker's death, after which the supervisor would replace it.
    this.dispatcher.supervisor.dismiss();
    clearTimeout(this.killTimer);
    clearTimeout(this.stuckTimer);
    clearTimeout(this.dormancyTimer);
    this.keepAlive.dispose();
    this.poller.stop();
    countSharedBytes(CONTROL_BYTES + this.dispatcher.payloads.arena.residentBytes);
    this.termination.release();
  }
}
