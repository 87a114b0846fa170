import { LOST_THE_RACE, NOTHING_TO_STEAL } from '../../memory/pool/deque';
import type { CellContents } from '../../memory/pool/fork-cells';
import { Attention, NO_JOB, WaitState } from '../../memory/pool/worker-status';
import { now } from '../../platform/time';
import type { TaskDefinition } from '../../task/definition/definition';
import { isolated } from '../../task/fork/isolation';
import { Outcome } from '../../task/outcome';
import { Scope } from '../../task/scope';
import type { CatalogEntry } from '../context/catalog';
import type { Peer } from '../context/peers';
import type { WorkerContext } from '../context/worker-context';
import { readArguments, readDepth, readShareIds } from './fork-block';
import { loggedTask } from './task-log';
import { Theft } from './theft';

/** Milliseconds for which a busy pool leaves a lone fork to its owner. */
const PATIENCE = 50;

/** Takes forks from other workers and runs them. */
export class Thief {
  constructor(
    private readonly worker: WorkerContext,
    /** Called before a stolen fork starts, on top of a join or not. */
    private readonly onTheft: (isHelp: boolean) => void,
  ) {}

  /**
   * Runs one stolen fork, if there is one. With a `job`, this worker is in a join, and takes only what it can
   * safely run on top of it. The search begins at the worker with the id `first`, or else at random.
   */
  stealOne(job = NO_JOB, first = 0): boolean {
    const peers = this.worker.peers.all;
    const count = peers.length;
    let start = first === 0 ? -1 : peers.findIndex((peer) => peer.workerId === first);
    if (start < 0) start = count > 1 ? Math.floor(Math.random() * count) : 0;
    for (let tried = 0; tried < count; tried++) {
      if (this.stealFrom(peers[(start + tried) % count], job)) return true;
    }
    return false;
  }

  /**
   * For a worker that may have submissions to run instead. The owner of a lone fork is usually about to join it,
   * and would then be idle for as long as the thief ran it. While a pipeline's pieces wait, each keeps just one fork for this reason.
   */
  stealSurplus(): boolean {
    const { peers } = this.worker;
    for (const peer of peers.all) {
      const queued = peer.status.queuedForks;
      if (queued === 0) peer.loneForkSince = undefined;
      else if (queued > 1 || now() - (peer.loneForkSince ??= now()) > PATIENCE) return this.stealOne();
    }
    return false;
  }

  private stealFrom(victim: Peer, job: number): boolean {
    const wants = (cell: number): boolean => this.wants(victim, victim.memory.cells.read(cell), job);
    let cell: number;
    do cell = victim.deque.steal(this.worker.workerId, wants);
    while (cell === LOST_THE_RACE);
    if (cell === NOTHING_TO_STEAL) return false;
    victim.loneForkSince = undefined;
    victim.status.raise(Attention.Theft);
    // Others may have passed over this fork, and be able to run the one that was under it.
    if (!victim.deque.isEmpty) this.worker.pool.workers.signal();
    this.onTheft(job !== NO_JOB);
    this.run(victim, cell, job);
    return true;
  }

  private wants(victim: Peer, contents: CellContents, job: number): boolean {
    const task = this.taskFor(victim, contents, job);
    if (task === undefined || this.sharesFor(victim, contents) === undefined) return false;
    return (
      !task.maySuspend ||
      (job === NO_JOB &&
        !this.worker.balance.shouldDefer(victim.status.waitState === WaitState.None ? victim : undefined))
    );
  }

  private taskFor(victim: Peer, contents: CellContents, job: number): TaskDefinition | undefined {
    if (job !== NO_JOB && (contents.job !== job || contents.mayBlock)) return undefined;
    const entry = victim.tasks.get(contents.task) ?? this.learnTask(victim, contents.task);
    return entry && this.worker.catalog.stealable(entry, job === NO_JOB);
  }

  private learnTask(victim: Peer, offset: number): CatalogEntry | undefined {
    if (offset < 0) return this.worker.catalog.announced(-offset);
    const reference = loggedTask(victim.memory.arena, offset);
    const entry = reference && this.worker.catalog.entryFor(reference);
    if (entry !== undefined) victim.tasks.set(offset, entry);
    return entry;
  }

  private sharesFor(victim: Peer, contents: CellContents): SharedArrayBuffer[] | undefined {
    return contents.shareCount === 0
      ? []
      : this.worker.shares.resolve(readShareIds(victim.memory.arena, contents));
  }

  private run(victim: Peer, cell: number, job: number): void {
    const { worker } = this;
    const contents = victim.memory.cells.read(cell);
    const theft = new Theft(worker, victim, cell, contents);
    const task = this.taskFor(victim, contents, job);
    const shares = this.sharesFor(victim, contents);
    if (task === undefined || shares === undefined) return theft.decline();
    worker.status.steals++;
    const { arena } = victim.memory;
    const variant = worker.settings.checkIsolation ? isolated(task) : task;
    const scope = new Scope(contents.job, variant, theft, readDepth(arena, contents));
    if (theft.wantsCancelled(scope)) {
      scope.markCancelled();
      return scope.finish(Outcome.Error, scope.cancellation);
    }
    worker.activity.noteTheft(victim.workerId);
    scope.run(({ run }) => run(...readArguments(arena, contents, shares)), undefined);
  }
}
