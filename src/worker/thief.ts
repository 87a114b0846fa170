import { LOST_THE_RACE, NOTHING_TO_STEAL } from '../memory/deque';
import type { CellContents } from '../memory/fork-cells';
import { Attention, NO_JOB, Stall } from '../memory/worker-board';
import type { TaskDefinition } from '../task/definition';
import { isolated } from '../task/isolation';
import { Outcome, Scope } from '../task/scope';
import { readArguments, readDepth, readShareIds } from './fork-block';
import type { Peer } from './peers';
import type { Station } from './station';
import { Theft } from './theft';

/** Takes forks from other workers and runs them. */
export class Thief {
  constructor(
    private readonly station: Station,
    /** Called before a stolen fork starts, on top of a join or not. */
    private readonly onTheft: (isHelp: boolean) => void,
  ) {}

  /**
   * Runs one stolen fork, if there is one. With a `job`, this worker is in a join, and takes only what it can
   * safely run on top of it. The search begins at the worker with the ticket `first`, or else at random.
   */
  stealOne(job = NO_JOB, first = 0): boolean {
    const peers = this.station.peers.all;
    const count = peers.length;
    let start = first === 0 ? -1 : peers.findIndex((peer) => peer.ticket === first);
    if (start < 0) start = count > 1 ? Math.floor(Math.random() * count) : 0;
    for (let tried = 0; tried < count; tried++) {
      if (this.stealFrom(peers[(start + tried) % count], job)) return true;
    }
    return false;
  }

  private stealFrom(victim: Peer, job: number): boolean {
    const wants = (cell: number): boolean => this.wants(victim, victim.memory.cells.read(cell), job);
    let cell: number;
    do cell = victim.deque.steal(this.station.ticket, wants);
    while (cell === LOST_THE_RACE);
    if (cell === NOTHING_TO_STEAL) return false;
    victim.board.raise(Attention.Theft);
    // Others may have passed over this fork, and be able to run the one that was under it.
    if (!victim.deque.isEmpty) this.station.pool.workers.signal();
    this.onTheft(job !== NO_JOB);
    this.run(victim, cell, job);
    return true;
  }

  private wants(victim: Peer, contents: CellContents, job: number): boolean {
    const task = this.taskFor(contents, job);
    if (task === undefined || this.sharesFor(victim, contents) === undefined) return false;
    return (
      !task.maySuspend ||
      (job === NO_JOB &&
        !this.station.balance.shouldDefer(victim.board.stall === Stall.None ? victim : undefined))
    );
  }

  private taskFor(contents: CellContents, job: number): TaskDefinition | undefined {
    if (job !== NO_JOB && (contents.job !== job || contents.mayBlock)) return undefined;
    return this.station.catalog.stealable(contents.task, job === NO_JOB);
  }

  private sharesFor(victim: Peer, contents: CellContents): SharedArrayBuffer[] | undefined {
    return contents.shareCount === 0
      ? []
      : this.station.shares.resolve(readShareIds(victim.memory.arena, contents));
  }

  private run(victim: Peer, cell: number, job: number): void {
    const { station } = this;
    const contents = victim.memory.cells.read(cell);
    const theft = new Theft(station, victim, cell, contents);
    const task = this.taskFor(contents, job);
    const shares = this.sharesFor(victim, contents);
    if (task === undefined || shares === undefined) return theft.decline();
    station.board.steals++;
    const { arena } = victim.memory;
    const variant = station.settings.checkIsolation ? isolated(task) : task;
    const scope = new Scope(contents.job, variant, theft, readDepth(arena, contents));
    if (theft.wantsCancelled(scope)) {
      scope.markCancelled();
      return scope.finish(Outcome.Error, scope.cancellation);
    }
    scope.run(({ run }) => run(...readArguments(arena, contents, shares)), undefined);
  }
}
