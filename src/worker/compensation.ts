import { RejectedExecutionError } from '../errors';
import { pauseThread } from '../memory/pause';
import { anyIsBlocked, countAble, WaitState, type WorkerStatus } from '../memory/pool/worker-status';
import { blockUntilReleased } from '../task/blocking';
import type { ManagedBlocker } from '../task/scheduler';
import type { WorkerContext } from './context/worker-context';

/** A worker that has just been released still seems to wait, so a danger must last this many milliseconds. */
const GRACE = 100;

/** If blocking now risks a deadlock, gives a maker of the error that says so. */
type Danger = () => (() => Error) | undefined;

export interface CompensationHost {
  /** Whether a spare that stands by would find something to do. */
  mayHaveWork(): boolean;
  /** How many tasks, other than the one that is running, only this thread can go on with. */
  countFrozen(): number;
}

/** What the pool does about workers that wait with a task on their stack: spares take their place. */
export class Compensation {
  constructor(
    private readonly worker: WorkerContext,
    private readonly host: CompensationHost,
  ) {}

  /** Whether this worker is a spare that the parallelism has no room for just now. */
  get isStandingBy(): boolean {
    const { peers, settings } = this.worker;
    if (settings.index < settings.parallelism) return false;
    const before = peers.all.filter((peer) => peer.index < settings.index).map((peer) => peer.status);
    return countAble(before, anyIsBlocked(this.statuses())) >= settings.parallelism;
  }

  block(blocker: ManagedBlocker): void {
    const frozen = this.host.countFrozen();
    if (frozen > 0) throw wouldFreeze(`the ${frozen} async or generator task(s) suspended on it`);
    // A join may begin at any time, so this is asked before every wait.
    const block = (): boolean | void =>
      this.isReleasedDespite(this.freezingJoin, blocker) ||
      this.worker.activity.whileAsleep(() => blocker.block());
    this.whileWaiting(WaitState.Blocked, () => {
      if (this.isReleasedDespite(this.saturation, blocker)) return;
      blockUntilReleased({ isReleasable: () => blocker.isReleasable(), block });
    });
  }

  /** Runs `wait`, which sleeps. */
  whileWaiting(waitState: WaitState, wait: () => void): void {
    const { status, outbox } = this.worker;
    const outer = status.waitState;
    status.frozen = this.host.countFrozen();
    // Stored before the others are read: of two workers that wait at once, at least one sees the other.
    status.waitState = waitState;
    try {
      outbox.flush();
      this.compensate();
      wait();
    } finally {
      status.waitState = outer;
    }
  }

  /** For a joiner that has found something to help with. */
  resume(): void {
    this.worker.status.waitState = WaitState.None;
  }

  private statuses(): WorkerStatus[] {
    return [this.worker.status, ...this.worker.peers.all.map((peer) => peer.status)];
  }

  private compensate(): void {
    const { outbox, pool, settings } = this.worker;
    const statuses = this.statuses();
    if (!anyIsBlocked(statuses)) return;
    const isShort = countAble(statuses, true) < settings.parallelism;
    if (isShort && staying(statuses).length < settings.maximumPoolSize) outbox.post({ type: 'wantsSpare' });
    if (statuses.length > settings.parallelism && this.host.mayHaveWork()) pool.workers.signal();
  }

  private readonly saturation: Danger = () => {
    const statuses = staying(this.statuses());
    const { maximumPoolSize } = this.worker.settings;
    if (statuses.length < maximumPoolSize || statuses.some((status) => status.waitState === WaitState.None))
      return undefined;
    return () =>
      new RejectedExecutionError(
        `Blocking would leave no worker running: all ${maximumPoolSize} that maximumPoolSize allows are ` +
          'waiting. Raise maximumPoolSize, or wait with await instead.',
      );
  };

  /** A fork that blocks holds up the thread that joins it, just as if it had not been stolen. */
  private readonly freezingJoin: Danger = () => {
    const job = this.worker.status.runningJob;
    const isFrozen = (status: WorkerStatus): boolean =>
      status.waitState === WaitState.Joining && status.runningJob === job && status.frozen > 0;
    if (!this.statuses().some(isFrozen)) return undefined;
    return () => wouldFreeze('the async or generator tasks suspended on a worker that joins this job');
  };

  /** Waits out a danger of deadlock, and throws if it lasts. True if the blocker was released meanwhile. */
  private isReleasedDespite(danger: Danger, blocker: ManagedBlocker): boolean {
    for (let waited = 0, refusal; (refusal = danger()); waited++) {
      if (blocker.isReleasable()) return true;
      if (waited >= GRACE) throw refusal();
      pauseThread(1);
      this.worker.readMail();
    }
    return false;
  }
}

/** A retiring worker takes no work, and so neither counts as running nor takes the place of a spare. */
function staying(statuses: WorkerStatus[]): WorkerStatus[] {
  return statuses.filter((status) => !status.isRetiring);
}

function wouldFreeze(tasks: string): RejectedExecutionError {
  return new RejectedExecutionError(
    `Blocking this worker would freeze ${tasks}. Wait with await instead, or give blocking tasks a pool of their own.`,
  );
}
