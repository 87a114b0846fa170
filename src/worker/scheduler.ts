import type { Packet } from '../codec/format/format';
import { Attention } from '../memory/pool/worker-status';
import { withoutContext } from '../platform/caller-context';
import { reserveStack } from '../platform/threads/stack';
import type { WorkerSetup } from '../protocol/messages';
import type { Fork, ForkScheduler } from '../task/fork/fork';
import type { CurrentWorker, ManagedBlocker } from '../task/scheduler';
import { context, finishThrown, type Scope } from '../task/scope';
import { Compensation } from './compensation';
import { WorkerContext, type WorkMail } from './context/worker-context';
import { Collector } from './stealing/collector';
import { Joiner, type JoinerHost } from './stealing/joiner';
import { NO_CELL, offerOf } from './stealing/offer';
import { OwnForks } from './stealing/own-forks';
import { Publisher } from './stealing/publisher';
import { Thief } from './stealing/thief';
import { Submissions } from './submissions/submissions';
import { type SweepHost, WatchedScopes } from './watched-scopes';

/** Puts a worker's parts together, and is what its tasks call when they leave the fast path. */
export class WorkerScheduler implements ForkScheduler, JoinerHost, SweepHost {
  readonly checksIsolation: boolean;
  readonly currentWorker: CurrentWorker;
  readonly worker: WorkerContext;
  readonly publisher: Publisher;
  readonly ownForks: OwnForks;
  readonly thief: Thief;
  readonly submissions: Submissions;
  readonly compensation: Compensation;
  readonly watched = new WatchedScopes(this);
  /** The scope whose `await`, timer or I/O callback the thread is in. */
  resumedScope: Scope | undefined = undefined;
  microtasksAreDue = false;
  private readonly collector: Collector;
  private readonly joiner = new Joiner(this);
  private readonly deaths: { workerId: number; error: Packet }[] = [];
  private cleanUpCount = 0;

  constructor(
    setup: WorkerSetup,
    private readonly loop: { wake(): void; goOn(afterFork: boolean): void },
  ) {
    this.checksIsolation = setup.checkIsolation;
    this.worker = new WorkerContext(setup, {
      receive: (mail) => this.receive(mail),
      wake: () => loop.wake(),
    });
    this.publisher = new Publisher(this.worker);
    this.collector = new Collector(this.worker, this.publisher);
    this.ownForks = new OwnForks(this.publisher, setup.asyncMode);
    this.submissions = new Submissions(this.worker);
    this.compensation = new Compensation(this.worker, {
      mayHaveWork: () => this.mayHaveWork(),
      countFrozen: () => this.countFrozen(),
    });
    this.thief = new Thief(this.worker, (isHelp) =>
      isHelp ? this.compensation.resume() : this.submissions.leaveLane(),
    );
    this.currentWorker = this.describeWorker();
  }

  attend(): void {
    if (context.thrown !== undefined) finishThrown();
    while (this.worker.status.wantsAttention) {
      if (context.currentScope !== undefined) reserveStack();
      // The news may be for other jobs, whose callbacks must not see the stores of the task that is asking.
      withoutContext(this.takeNews);
    }
  }

  publish(all: boolean): boolean {
    return this.publisher.publish(all);
  }

  reclaim(fork: Fork): boolean {
    return this.publisher.reclaim(fork);
  }

  leavesToPeer(fork: Fork): boolean {
    if (!this.worker.balance.shouldDefer()) return false;
    this.publish(true);
    return (offerOf(fork)?.cell ?? NO_CELL) !== NO_CELL;
  }

  isLatest(fork: Fork): boolean {
    return this.ownForks.latest() === fork;
  }

  recall(fork: Fork): void {
    this.collector.recall(fork);
  }

  helpUntilJoinable(fork: Fork): void {
    this.joiner.join(fork);
  }

  watch(scope: Scope): void {
    this.watched.add(scope);
  }

  unwatch(scope: Scope): void {
    this.watched.remove(scope);
    if (scope.owner.scope === undefined) this.worker.shares.retractIdle();
    this.publisher.showCounts();
  }

  noteCancelled(scope: Scope): void {
    this.watched.noteCancelled(scope);
  }

  sweep(): void {
    const cancelled = this.watched.sweep();
    if (cancelled.size === 0) return;
    for (const { job } of cancelled) this.submissions.generators.check(job);
    // Last, as listeners are the user's code.
    for (const scope of cancelled) withoutContext(() => scope.abortSignal());
    this.yieldToMicrotasks();
  }

  sweepSoon(): void {
    this.worker.status.raise(Attention.Cancellation);
    this.worker.wake();
  }

  countSuspended(change: 1 | -1): void {
    this.worker.status.suspended += change;
    context.carrier?.watchClosely();
    this.yieldToMicrotasks();
  }

  afterResuming(scope: Scope): void {
    if (this.worker.status.suspended === 0) this.loop.goOn(scope.owner.isFork);
  }

  yieldToMicrotasks(): void {
    this.microtasksAreDue = true;
    this.worker.wake();
  }

  block(blocker: ManagedBlocker): void {
    reserveStack();
    this.attend();
    this.publish(true);
    this.compensation.block(blocker);
  }

  cleanUpOnExit(buffer: SharedArrayBuffer): () => void {
    const id = this.cleanUpCount++;
    this.worker.outbox.post({ type: 'cleanUpOnExit', id, buffer });
    return () => this.worker.outbox.post({ type: 'cleanUpRevoked', id });
  }

  private readonly takeNews = (): void => {
    const attention = this.worker.status.takeAttention();
    context.freeForks = 0;
    if (attention & Attention.Mail) this.worker.readMail();
    this.worker.activity.followTrace();
    if (attention & Attention.Theft) this.publisher.harvest();
    if (attention & Attention.Report) this.collector.collect();
    for (let death; (death = this.deaths.shift());) this.collector.thiefDied(death.workerId, death.error);
    if (attention & Attention.Cancellation) this.readCancellations();
    if (attention & Attention.Recall) this.watched.checkThefts();
    if (attention & (Attention.Cancellation | Attention.Recall)) this.sweep();
    // This may be a task's call, after which the loop would otherwise sleep through the news.
    this.worker.wake();
  };

  private readCancellations(): void {
    const check = (job?: number): void => {
      this.watched.checkJob(job);
      this.submissions.checkJob(job);
    };
    if (!this.worker.pool.cancellations.read(check)) check();
  }

  private receive(mail: WorkMail): void {
    switch (mail.type) {
      case 'call':
        return this.submissions.direct(mail);
      case 'parcel':
        return this.submissions.deliver(mail.parcel);
      case 'left':
        this.worker.peers.remove(mail.workerId);
        this.deaths.push(mail);
        // Forks stolen from it are orphans now. Raising this also brings `attend` to the list of deaths.
        return this.worker.status.raise(Attention.Recall);
      default:
        return this.collector.receive(mail);
    }
  }

  /** A submission that is claimed, and waits for its value, is as stuck here as a task that awaits. */
  private countFrozen(): number {
    const others =
      this.worker.status.suspended - ((this.resumedScope ?? context.carrier?.lookUp())?.isSuspended ? 1 : 0);
    return others + (this.submissions.awaitsParcel ? 1 : 0);
  }

  private mayHaveWork(): boolean {
    const hasForks = this.worker.peers.all.some((peer) => !peer.deque.isEmpty);
    return hasForks || this.publisher.offered.length > 0 || this.submissions.mayHaveWaiting;
  }

  private describeWorker(): CurrentWorker {
    const { joiner, publisher, worker } = this;
    const queuedCount = (): number => {
      publisher.harvest();
      return publisher.queuedCount;
    };
    return {
      index: worker.settings.index,
      get queuedTaskCount() {
        return queuedCount();
      },
      get surplusTaskCount() {
        return queuedCount() - worker.peers.all.filter((peer) => peer.isIdle).length;
      },
      runNextTask: () => context.liveScope !== undefined && joiner.runNext(context.liveScope),
      helpQuiesce: () => context.liveScope && joiner.quiesce(context.liveScope),
    };
  }
}
