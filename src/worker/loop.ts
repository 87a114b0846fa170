import { enterWithCount, withoutContext } from '../platform/caller-context';
import { afterMicrotasks } from '../platform/microtasks';
import { now, setImmediate, setTimeout } from '../platform/time';
import type { Fork } from '../task/fork/fork';
import { context } from '../task/scope';
import { TimeSlice } from './context/time-slice';
import type { WorkerScheduler } from './scheduler';
import { runQueued } from './stealing/own-forks';

/** How many milliseconds to look for more work before sleeping. The row "one awaited invoke" needs it. */
const SPIN = 0.03;
/** How many milliseconds later to look again at work that was left to a peer. */
const RETRY = 1;
const LONGEST_PARK = 4;

/** A worker's life: own forks, stolen forks, then submissions, and sleep when there are none. */
export class WorkerLoop {
  private readonly timeSlice = new TimeSlice();
  /** A turn is under way or scheduled, and will see whatever has changed by then. */
  private isAwake = true;
  /** A `waitAsync` is outstanding. It can't be withdrawn, so it serves the next sleep too. */
  private isWaiting = false;
  private awaitsMicrotasks = false;
  /** A callback is queued behind the microtasks. It serves whichever turn is waiting by then. */
  private isTickQueued = false;
  private runLength = 0;
  private generatorsAreNext = false;

  constructor(
    private readonly scheduler: WorkerScheduler,
    private readonly retire: () => void,
  ) {}

  /** For news from this thread. News from others comes through the pool's event count. */
  wake(): void {
    if (this.isAwake) return;
    this.isAwake = true;
    this.timeSlice.beginSlice();
    this.turnAfterMicrotasks();
  }

  /**
   * No task is left that microtasks could be for, so a turn that waits for them is taken now. A submission resumes
   * in the context of the turn that started it, which is empty; a fork, in that of the task that joined it.
   */
  goOn(afterFork: boolean): void {
    if (!this.awaitsMicrotasks) this.scheduler.submissions.leaveLane();
    else if (afterFork || enterWithCount() > 0) withoutContext(this.continueRun);
    else this.continueRun();
  }

  readonly beginSlice = (): void => {
    this.timeSlice.beginSlice();
    withoutContext(this.turn);
  };

  private readonly turn = (): void => {
    const { scheduler } = this;
    // A task may have scheduled this turn, but the turn is no part of that task.
    context.enter(undefined);
    this.awaitsMicrotasks = false;
    scheduler.resumedScope = undefined;
    scheduler.microtasksAreDue = false;
    let hasWorked = false;
    for (;;) {
      if (this.step()) hasWorked = true;
      else if (!scheduler.microtasksAreDue && this.rest(hasWorked)) return;
      const isDue = this.timeSlice.isDue();
      if (!isDue && !scheduler.microtasksAreDue) continue;
      scheduler.submissions.leaveLane();
      if (scheduler.publisher.queuedCount > 0) scheduler.publish(scheduler.microtasksAreDue);
      if (isDue) setImmediate(this.beginSlice);
      else this.turnAfterMicrotasks();
      return;
    }
  };

  /** Async values that end at once come in runs too, with a whole turn only once a stride. */
  private readonly continueRun = (): void => {
    const mayContinue = ++this.runLength < this.timeSlice.stride && context.attention[0] === 0;
    if (mayContinue && this.scheduler.submissions.continueRun()) {
      // The next microtask may be a long one.
      if (this.scheduler.publisher.queuedCount > 0) this.scheduler.publish(true);
      return;
    }
    this.runLength = 0;
    withoutContext(this.turn);
  };

  private turnAfterMicrotasks(): void {
    this.awaitsMicrotasks = true;
    if (this.isTickQueued) return;
    this.isTickQueued = true;
    afterMicrotasks(this.onTick);
  }

  private readonly onTick = (): void => {
    this.isTickQueued = false;
    if (this.awaitsMicrotasks) withoutContext(this.turn);
  };

  /** Does some work, if there is any. */
  private step(): boolean {
    const { scheduler } = this;
    scheduler.worker.balance.hasDeferred = false;
    scheduler.attend();
    if (scheduler.microtasksAreDue) return false;
    if (this.runOwnForks() || scheduler.submissions.runOwn()) return true;
    // Generators and new work alternate, so that neither starves the other.
    this.generatorsAreNext = !this.generatorsAreNext;
    if (this.generatorsAreNext) return this.resumeGenerators() || this.takeNewWork();
    return this.takeNewWork() || this.resumeGenerators();
  }

  private runOwnForks(): boolean {
    const { scheduler } = this;
    let count = 0;
    for (let fork; count < this.timeSlice.stride && (fork = scheduler.ownForks.next()); count++) {
      if (scheduler.microtasksAreDue || (fork.task.maySuspend && this.leavesToPeer(fork))) break;
      scheduler.submissions.leaveLane();
      runQueued(fork);
      if (context.attention[0] === 0) continue;
      scheduler.attend();
      scheduler.publish(false);
    }
    // Publishing may have run a getter that has ended the turn.
    return count > 0 || scheduler.microtasksAreDue;
  }

  private leavesToPeer(fork: Fork): boolean {
    this.scheduler.publish(true);
    return this.scheduler.leavesToPeer(fork) || this.scheduler.microtasksAreDue;
  }

  private resumeGenerators(): boolean {
    const resumed = this.scheduler.submissions.generators.resumeReady();
    if (resumed) this.scheduler.microtasksAreDue = true;
    return resumed;
  }

  private takeNewWork(): boolean {
    const { compensation, worker, submissions, thief } = this.scheduler;
    if (submissions.awaitsParcel || worker.status.isRetiring || compensation.isStandingBy) return false;
    return thief.stealSurplus() || submissions.runShared(this.timeSlice.stride) || thief.stealOne();
  }

  /** For when there is no work. False if some has come. */
  private rest(hasWorked: boolean): boolean {
    const { activity, throttle, settings, wear } = this.scheduler.worker;
    activity.rest();
    if (hasWorked) wear?.checkHeap();
    if (this.scheduler.submissions.awaitsParcel) return !this.blockForParcel() && this.sleep();
    if (throttle.shouldPark() && settings.index > 0) return this.park();
    return !(hasWorked && this.spin()) && this.sleep();
  }

  /** The answer is one round trip away, and a blocked thread is the cheapest kind for the caller to wake. */
  private blockForParcel(): boolean {
    const { status } = this.scheduler.worker;
    return status.suspended === 0 && status.awaitAttention(RETRY);
  }

  /** One worker keeps up with the caller, so the others look in by a timer, and no signal has to wake them. */
  private park(): boolean {
    const { worker, submissions } = this.scheduler;
    submissions.leaveLane();
    worker.outbox.flush();
    setTimeout(this.rouse, Math.min(worker.settings.index * RETRY, LONGEST_PARK));
    this.isAwake = false;
    return true;
  }

  private spin(): boolean {
    this.scheduler.worker.outbox.flush();
    const end = now() + SPIN;
    while (now() < end) if (this.step() || this.scheduler.microtasksAreDue) return true;
    return false;
  }

  /** False if there is work after all. */
  private sleep(): boolean {
    const { scheduler } = this;
    const { balance, status, outbox, pool } = scheduler.worker;
    scheduler.submissions.leaveLane();
    outbox.flush();
    const prepared = pool.workers.prepare();
    // Read before the last look, which then sees all the mail that was sent before the flag was set.
    const { isRetiring } = status;
    if (this.step() || scheduler.microtasksAreDue) return false;
    // The last look may have taken a permit and then lost the value.
    scheduler.submissions.leaveLane();
    if (isRetiring && scheduler.watched.size === 0 && !scheduler.submissions.hasOwnWork) {
      this.retire();
      return true;
    }
    if (!this.isWaiting) {
      const signalled = pool.workers.waitAsync(prepared);
      if (signalled === undefined) return false;
      this.isWaiting = true;
      void signalled.then(this.onSignal);
    }
    if (balance.rest()) setTimeout(this.rouse, RETRY);
    this.isAwake = false;
    return true;
  }

  private readonly onSignal = (): void => {
    this.isWaiting = false;
    this.rouse();
  };

  private readonly rouse = (): void => {
    if (this.isAwake) return;
    this.isAwake = true;
    this.beginSlice();
  };
}
