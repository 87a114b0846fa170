import { RejectedExecutionError } from '../errors';
import { pauseThread } from '../memory/pause';
import { anyIsBlocked, countAble, Stall, type WorkerBoard } from '../memory/worker-board';
import { blockUntilReleased, type ManagedBlocker } from '../task/blocking';
import type { Station } from './station';

/** A worker that has just been released still looks blocked, so saturation must last this many milliseconds. */
const SATURATION_GRACE = 100;

/** What the pool does about workers that wait with a task on their stack: spares take their place. */
export class Stalls {
  constructor(
    private readonly station: Station,
    /** Whether a spare that stands by would find something to do. */
    private readonly mayHaveWork: () => boolean,
  ) {}

  /** Whether this worker is a spare that the parallelism has no room for just now. */
  get isStandingBy(): boolean {
    const { peers, settings } = this.station;
    if (settings.index < settings.parallelism) return false;
    const before = peers.all.filter((peer) => peer.index < settings.index).map((peer) => peer.board);
    return countAble(before, anyIsBlocked(this.boards())) >= settings.parallelism;
  }

  block(blocker: ManagedBlocker): void {
    this.stalled(Stall.Blocked, () => {
      if (!this.isReleasedWhileSaturated(blocker)) blockUntilReleased(blocker);
    });
  }

  /** Runs `wait`, which sleeps. */
  stalled(stall: Stall, wait: () => void): void {
    const { board, outbox } = this.station;
    const outer = board.stall;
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
    if (boards.length > settings.parallelism && this.mayHaveWork()) pool.workers.signal();
  }

  private get isSaturated(): boolean {
    const boards = this.boards();
    const { maximumPoolSize } = this.station.settings;
    return boards.length >= maximumPoolSize && boards.every((board) => board.stall !== Stall.None);
  }

  private isReleasedWhileSaturated(blocker: ManagedBlocker): boolean {
    for (let waited = 0; this.isSaturated; waited++) {
      if (blocker.isReleasable()) return true;
      if (waited >= SATURATION_GRACE) {
        throw new RejectedExecutionError(
          `Blocking would leave no worker running: all ${this.station.settings.maximumPoolSize} that ` +
            'maximumPoolSize allows are waiting. Raise maximumPoolSize, or wait with await instead.',
        );
      }
      pauseThread(1);
      this.station.readMail();
    }
    return false;
  }
}
