import { afterMicrotasks } from '../platform/continuations';
import { now, setImmediate, setTimeout } from '../platform/time';
import { context } from '../task/context';
import type { Fork } from '../task/fork';
import { runQueued } from './own-forks';
import { Pace } from './pace';
import type { WorkerScheduler } from './scheduler';

/** How many milliseconds to look for more work before sleeping. The caller needs a core too. */
const SPIN = 0.03;
/** How many milliseconds later to look again at work that was left to a peer. */
const RETRY = 1;
const LONGEST_DOZE = 4;

/** A worker's life: own forks, stolen forks, then submissions, and sleep when there are none. */
export class WorkerLoop {
  private readonly pace = new Pace();
  /** A turn is under way or scheduled, and will see whatever has changed by then. */
  private isAwake = true;
  /** A `waitAsync` is outstanding. It can't be withdrawn, so it serves the next sleep too. */
  private isWaiting = false;
  private generatorsAreNext = false;

  constructor(
    private readonly scheduler: WorkerScheduler,
    private readonly retire: () => void,
  ) {}

  /** For news from this thread. News from others comes through the pool's event count. */
  wake(): void {
    if (this.isAwake) return;
    this.isAwake = true;
    afterMicrotasks(this.beginSlice);
  }

  readonly beginSlice = (): void => {
    this.pace.beginSlice();
    this.turn();
  };

  private readonly turn = (): void => {
    const { scheduler } = this;
    // A task may have scheduled this turn, but the turn is no part of that task.
    context.enter(undefined);
    scheduler.resumedScope = undefined;
    scheduler.microtasksAreDue = false;
    let hasWorked = false;
    for (;;) {
      if (this.step()) hasWorked = true;
      else if (!scheduler.microtasksAreDue && this.rest(hasWorked)) return;
      const isDue = this.pace.isDue();
      if (!isDue && !scheduler.microtasksAreDue) continue;
      scheduler.submissions.leaveLane();
      if (scheduler.publisher.queuedCount > 0) scheduler.publish(scheduler.microtasksAreDue);
      if (isDue) setImmediate(this.beginSlice);
      else afterMicrotasks(this.turn);
      return;
    }
  };

  /** Does some work, if there is any. */
  private step(): boolean {
    const { scheduler } = this;
    scheduler.station.balance.hasDeferred = false;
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
    for (let fork; count < this.pace.stride && (fork = scheduler.ownForks.next()); count++) {
      if (scheduler.microtasksAreDue || (fork.task.maySuspend && this.leavesToPeer(fork))) break;
      scheduler.submissions.leaveLane();
      runQueued(fork);
      if (context.attention[0] === 0) continue;
      scheduler.attend();
      scheduler.publish(false);
    }
    return count > 0;
  }

  private leavesToPeer(fork: Fork): boolean {
    this.scheduler.publish(true);
    return this.scheduler.leavesToPeer(fork);
  }

  private resumeGenerators(): boolean {
    const resumed = this.scheduler.submissions.generators.resumeReady();
    if (resumed) this.scheduler.microtasksAreDue = true;
    return resumed;
  }

  private takeNewWork(): boolean {
    const { stalls, station, submissions, thief } = this.scheduler;
    if (submissions.awaitsParcel || station.board.isRetiring || stalls.isStandingBy) return false;
    return thief.stealOne() || submissions.runShared(this.pace.stride);
  }

  /** For when there is no work. False if some has come. */
  private rest(hasWorked: boolean): boolean {
    const { headway, settings } = this.scheduler.station;
    if (this.scheduler.submissions.awaitsParcel) return !this.blockForParcel() && this.sleep();
    if (headway.shouldDoze() && settings.index > 0) return this.doze();
    return !(hasWorked && this.spin()) && this.sleep();
  }

  /** The answer is one round trip away, and a blocked thread is the cheapest kind for the caller to wake. */
  private blockForParcel(): boolean {
    const { board, pool } = this.scheduler.station;
    if (board.suspended > 0) return false;
    const prepared = pool.workers.prepare();
    return this.step() || this.scheduler.microtasksAreDue || pool.workers.wait(prepared, RETRY);
  }

  /** One worker keeps up with the caller, so the others look in by a timer, and no signal has to wake them. */
  private doze(): boolean {
    const { station, submissions } = this.scheduler;
    submissions.leaveLane();
    station.outbox.flush();
    setTimeout(this.rouse, Math.min(station.settings.index * RETRY, LONGEST_DOZE));
    this.isAwake = false;
    return true;
  }

  private spin(): boolean {
    const { outbox, board } = this.scheduler.station;
    outbox.flush();
    // Suspended tasks wait for the event loop.
    if (board.suspended > 0) return false;
    const end = now() + SPIN;
    while (now() < end) if (this.step() || this.scheduler.microtasksAreDue) return true;
    return false;
  }

  /** False if there is work after all. */
  private sleep(): boolean {
    const { scheduler } = this;
    const { balance, board, outbox, pool } = scheduler.station;
    scheduler.submissions.leaveLane();
    outbox.flush();
    const prepared = pool.workers.prepare();
    // Read before the last look, which then sees all the mail that was sent before the flag was set.
    const { isRetiring } = board;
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
