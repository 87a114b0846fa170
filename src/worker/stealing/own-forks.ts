import { type Fork, forkStack } from '../../task/fork/fork';
import { NO_CELL, type Offer } from './offer';
import type { Publisher } from './publisher';

/** This worker's unstarted forks, private and offered, as one queue. Offered ones are the older. */
export class OwnForks {
  constructor(
    private readonly publisher: Publisher,
    private readonly oldestFirst: boolean,
  ) {}

  /** The next to run: the newest, or in async mode the oldest. It may turn out to be stolen. */
  next(): Fork | undefined {
    if (this.oldestFirst) return this.publisher.offered.first?.fork ?? forkStack.oldest();
    return this.latest();
  }

  latest(): Fork | undefined {
    return forkStack.newest() ?? this.publisher.offered.last?.fork;
  }

  /** The next of one job. */
  nextOf(job: number): Fork | undefined {
    const next = this.next();
    if (next === undefined || next.scope.job === job) return next;
    const forks = this.all().filter((fork) => fork.scope.job === job);
    return this.oldestFirst ? forks[0] : forks.at(-1);
  }

  /**
   * A fork to run on top of a join in `job`. One that could not be published may hold the handle of a fork
   * that is lower on this stack, and one that holds a channel may wait for such a task.
   */
  helpFor(job: number): Fork | undefined {
    const isSafe = (fork: Fork): boolean => fork.scope.job === job && fork.isSafeToHelp;
    const isHelp = ({ fork, cell, mayBlock }: Offer): boolean =>
      isSafe(fork) || (fork.scope.job === job && cell !== NO_CELL && !mayBlock && !fork.task.maySuspend);
    const newest = forkStack.newest();
    if (newest !== undefined && isSafe(newest)) return newest;
    let offer = this.publisher.offered.last;
    while (offer !== undefined && !isHelp(offer)) offer = offer.previous;
    return offer?.fork ?? (newest && forkStack.toArray().findLast(isSafe));
  }

  *newestFirst(): Generator<Fork> {
    yield* forkStack.newestFirst();
    for (let offer = this.publisher.offered.last; offer !== undefined; offer = offer.previous)
      yield offer.fork;
  }

  private all(): Fork[] {
    return [...this.publisher.offered.toArray().map((offer) => offer.fork), ...forkStack.toArray()];
  }
}

/** Runs a fork, unless a thief was first. */
export function runQueued(fork: Fork): boolean {
  const isMine = fork.dequeue();
  if (isMine) fork.execute();
  return isMine;
}
