import { RejectedExecutionError } from '../errors';
import { pauseThread } from '../memory/pause';
import { anyIsBlocked, countAble, Stall, type WorkerBoard } from '../memory/worker-board';
import { blockUntilReleased, type ManagedBlocker } from '../task/blocking';
import type { Station } from './station';

/** A worker that has just been released still looks stalled, so a danger must last this many milliseconds. */
const GRACE = 100;

/** If blocking now risks a deadlock, gives a maker of the error that says so. */
type Danger = () => (() => Error) | undefined;

export interface StallsHost {
  /** Whether a spare that stands by would find something to do. */
  mayHaveWork(): boolean;
  /** How many tasks, other than the one that is running, only this thread can go on with. */
  countFrozen(): number;
}

/** What the pool does about workers that wait with a task on their stack: spares take their place. */
export class Stalls {
  constructor(
    private readonly station: Station,
    private readonly host: StallsHost,
  ) {}

  /** Whether this worker is a spare that the parallelism has no room for just now. */
  get isStandingBy(): boolean {
    const { peers, settings } = this.station;
    if (settings.index < settings.parallelism) return false;
    const before = peers.all.filter((peer) => peer.index < settings.index).map((peer) => peer.board);
    return countAble(before, anyIsBlocked(this.boards())) >= settings.parallelism;
  }

  block(blocker: ManagedBlocker): void {
    const frozen = this.host.countFrozen();
    if (frozen > 0) throw wouldFreeze(`the ${frozen} async or generator task(s) suspended on it`);
    // A join may begin at any time, so this is asked before every wait.
    const block = (): boolean | void => this.isReleasedDespite(this.freezingJoin, blocker) || blocker.block();
    this.stalled(Stall.Blocked, () => {
      if (this.isReleasedDespite(this.saturation, blocker)) return;
      blockUntilReleased({ isReleasable: () => blocker.isReleasable(), block });
    });
  }

  /** Runs `wait`, which sleeps. */
  stalled(stall: Stall, wait: () => void): void {
    const { board, outbox } = this.station;
    const outer = board.stall;
    board.frozen = this.host.countFrozen();
    // Stored before the others are read: of two workers that stall at once, at least one sees the other.
    board.stall = stall;
    try {
      outbox.flush();
      this.compensate();
      wait();
    } finally {
      board.stall = outer;
    }
  }

  /** For a joiner that has found something to help with. */
  resume(): void {
    this.station.board.stall = Stall.None;
  }

  private boards(): WorkerBoard[] {
    return [this.station.board, ...this.station.peers.all.map((peer) => peer.board)];
  }

  private compensate(): void {
    const { outbox, pool, settings } = this.station;
    const boards = this.boards();
    if (!anyIsBlocked(boards)) return;
    const isShort = countAble(boards, true) < settings.parallelism;
    if (isShort && boards.length < settings.maximumPoolSize) outbox.post({ type: 'wantsSpare' });
    if (boards.length > settings.parallelism && this.host.mayHaveWork()) pool.workers.signal();
  }

  private readonly saturation: Danger = () => {
    const boards = this.boards();
    const { maximumPoolSize } = this.station.settings;
    if (boards.length < maximumPoolSize || boards.some((board) => board.stall === Stall.None))
      return undefined;
    return () =>
      new RejectedExecutionError(
        `Blocking would leave no worker running: all ${maximumPoolSize} that maximumPoolSize allows are ` +
          'waiting. Raise maximumPoolSize, or wait with await instead.',
      );
  };

  /** A fork that blocks holds up the thread that joins it, just as if it had not been stolen. */
  private readonly freezingJoin: Danger = () => {
    const job = this.station.board.runningJob;
    const isFrozen = (board: WorkerBoard): boolean =>
      board.stall === Stall.Joining && board.runningJob === job && board.frozen > 0;
    if (!this.boards().some(isFrozen)) return undefined;
    return () => wouldFreeze('the async or generator tasks suspended on a worker that joins this job');
  };

  /** Waits out a danger of deadlock, and throws if it lasts. True if the blocker was released meanwhile. */
  private isReleasedDespite(danger: Danger, blocker: ManagedBlocker): boolean {
    for (let waited = 0, refusal; (refusal = danger()); waited++) {
      if (blocker.isReleasable()) return true;
      if (waited >= GRACE) throw refusal();
      pauseThread(1);
      this.station.readMail();
    }
    return false;
  }
}

function wouldFreeze(tasks: string): RejectedExecutionError {
  return new RejectedExecutionError(
    `Blocking this worker would freeze ${tasks}. Wait with await instead, or give blocking tasks a pool of their own.`,
  );
}
