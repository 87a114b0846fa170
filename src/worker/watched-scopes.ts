import { withoutContext } from '../platform/caller-context';
import type { Fork } from '../task/fork/fork';
import type { Scope } from '../task/scope';
import type { OwnForks } from './stealing/own-forks';
import type { Publisher } from './stealing/publisher';

export interface SweepHost {
  readonly ownForks: OwnForks;
  readonly publisher: Publisher;
  recall(fork: Fork): void;
}

/**
 * The scopes that have forked, awaited or asked about cancellation, and not ended. They are kept as trees, with
 * the tops by job, so that a cancellation costs in proportion to what it cancels.
 */
export class WatchedScopes {
  size = 0;
  private readonly submissions = new Map<number, Scope>();
  /** One submission is kept out of the map, which is dear beside a small async task. */
  private lone: Scope | undefined = undefined;
  private readonly thefts = new Map<number, Set<Scope>>();
  /** Marked as cancelled, and not yet swept. */
  private marked: Scope[] = [];

  constructor(private readonly host: SweepHost) {}

  add(scope: Scope): void {
    const { job, owner } = scope;
    this.size++;
    if (owner.scope !== undefined) (owner.scope.children ??= new Set()).add(scope);
    else if (owner.isFork) this.thefts.set(job, (this.thefts.get(job) ?? new Set<Scope>()).add(scope));
    else if (this.lone === undefined) this.lone = scope;
    else this.submissions.set(job, scope);
  }

  remove(scope: Scope): void {
    const { job, owner } = scope;
    this.size--;
    if (owner.scope !== undefined) return void owner.scope.children?.delete(scope);
    if (scope === this.lone) return void (this.lone = undefined);
    if (!owner.isFork) return void this.submissions.delete(job);
    const thefts = this.thefts.get(job) as Set<Scope>;
    thefts.delete(scope);
    if (thefts.size === 0) this.thefts.delete(job);
  }

  noteCancelled(scope: Scope): void {
    this.marked.push(scope);
  }

  /** Marks the scopes of a job, or without one those of every job, if it has been cancelled. */
  checkJob(job?: number): void {
    if (this.lone !== undefined) check(this.lone);
    if (job === undefined) {
      this.submissions.forEach(check);
      return this.checkThefts();
    }
    const submission = this.submissions.get(job);
    if (submission !== undefined) check(submission);
    this.thefts.get(job)?.forEach(check);
  }

  /** Marks the stolen forks that their owners have given up. The owners' deques bound how many there are. */
  checkThefts(): void {
    for (const thefts of this.thefts.values()) thefts.forEach(check);
  }

  /** Cancels everything under the scopes that have been marked, and gives them all. */
  sweep(): Set<Scope> {
    const { marked } = this;
    // Marking a child adds it to the list.
    for (const scope of marked) for (const child of scope.children ?? []) child.markCancelled();
    this.marked = [];
    const cancelled = new Set(marked);
    for (const fork of this.forksOf(cancelled)) {
      // A fork that has its outcome may still have forks of its own running on the thief.
      if (fork.isJoinable) this.host.recall(fork);
      // That may end its job, whose result may have getters.
      withoutContext(() => fork.abandon());
    }
    return cancelled;
  }

  /** The queued and stolen forks of these scopes, the stolen first. The search ends when it has as many as are pending. */
  private forksOf(scopes: Set<Scope>): Fork[] {
    let unfound = 0;
    for (const { pending, hasFinished, children } of scopes)
      unfound += pending - (hasFinished ? 0 : 1) - (children?.size ?? 0);
    const queued: Fork[] = [];
    const stolen: Fork[] = [];
    for (const fork of this.host.ownForks.newestFirst()) {
      if (unfound <= 0) break;
      if (scopes.has(fork.scope) && unfound--) queued.push(fork);
    }
    for (const { fork } of this.host.publisher.stolen) {
      if (unfound <= 0) break;
      if (scopes.has(fork.scope) && unfound--) stolen.push(fork);
    }
    return stolen.concat(queued);
  }
}

function check(scope: Scope): void {
  if (scope.cancellation === undefined && scope.owner.wantsCancelled(scope)) scope.markCancelled();
}
