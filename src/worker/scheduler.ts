import type { Packet } from '../codec/packet';
import { Attention } from '../memory/worker-board';
import { reserveStack } from '../platform/stack';
import type { ManagedBlocker } from '../task/blocking';
import { context, type CurrentWorker, type Scheduler } from '../task/context';
import type { Fork } from '../task/fork';
import { finishThrown, type Scope } from '../task/scope';
import { Collector } from './collector';
import { Joiner } from './joiner';
import { NO_CELL, offerOf } from './offer';
import { OwnForks } from './own-forks';
import type { WorkerSetup } from './protocol';
import { Publisher } from './publisher';
import { Stalls } from './stalls';
import { Station, type WorkMail } from './station';
import { Submissions } from './submissions';
import { Thief } from './thief';

/** Puts a worker's parts together, and is what its tasks call when they leave the fast path. */
export class WorkerScheduler implements Scheduler {
  readonly checksIsolation: boolean;
  readonly worker: CurrentWorker;
  readonly station: Station;
  readonly publisher: Publisher;
  readonly ownForks: OwnForks;
  readonly thief: Thief;
  readonly submissions: Submissions;
  readonly stalls: Stalls;
  /** Scopes that have forked, awaited or asked about cancellation, and not ended. Parents come first. */
  readonly watched = new Set<Scope>();
  /** The scope whose `await`, timer or I/O callback the thread is in. */
  resumedScope: Scope | undefined = undefined;
  microtasksAreDue = false;
  private readonly collector: Collector;
  private readonly joiner = new Joiner(this);
  private readonly deaths: { ticket: number; error: Packet }[] = [];
  private willCount = 0;

  constructor(setup: WorkerSetup, wake: () => void) {
    this.checksIsolation = setup.checkIsolation;
    this.station = new Station(setup, { receive: (mail) => this.receive(mail), wake });
    this.publisher = new Publisher(this.station);
    this.collector = new Collector(this.station, this.publisher);
    this.ownForks = new OwnForks(this.publisher, setup.asyncMode);
    this.submissions = new Submissions(this.station);
    this.stalls = new Stalls(this.station, {
      mayHaveWork: () => this.mayHaveWork(),
      countFrozen: () => this.countFrozen(),
    });
    this.thief = new Thief(this.station, (isHelp) =>
      isHelp ? this.stalls.resume() : this.submissions.leaveLane(),
    );
    this.worker = this.describeWorker();
  }

  attend(): void {
    const { board } = this.station;
    if (context.thrown !== undefined) finishThrown();
    while (board.wantsAttention) {
      if (context.scope !== undefined) reserveStack();
      const attention = board.takeAttention();
      context.freeForks = 0;
      if (attention & Attention.Mail) this.station.readMail();
      if (attention & Attention.Theft) this.publisher.harvest();
      if (attention & Attention.Report) this.collector.collect();
      for (let death; (death = this.deaths.shift());) this.collector.thiefDied(death.ticket, death.error);
      if (attention & Attention.Cancellation) this.sweep();
      // This may be a task's call, after which the loop would otherwise sleep through the news.
      this.station.wake();
    }
  }

  publish(all: boolean): boolean {
    return this.publisher.publish(all);
  }

  reclaim(fork: Fork): boolean {
    return this.publisher.reclaim(fork);
  }

  leavesToPeer(fork: Fork): boolean {
    if (!this.station.balance.shouldDefer()) return false;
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
    this.watched.delete(scope);
    this.station.shares.scopeEnded(scope);
    this.publisher.showCounts();
  }

  sweep(): void {
    const cancelled: Scope[] = [];
    for (const scope of this.watched) {
      if (scope.cancellation === undefined && scope.owner.wantsCancelled(scope)) scope.markCancelled();
      if (scope.cancellation !== undefined) cancelled.push(scope);
    }
    if (cancelled.length === 0) return;
    const stolen = Array.from(this.publisher.stolen, (offer) => offer.fork);
    for (const fork of [...stolen, ...this.ownForks.all().reverse()]) {
      if (fork.scope.cancellation === undefined) continue;
      // A fork that has its outcome may still have forks of its own running on the thief.
      if (fork.isJoinable) this.recall(fork);
      fork.abandon();
    }
    // Last, as listeners are the user's code.
    for (const scope of cancelled) scope.abortSignal();
    this.yieldToMicrotasks();
  }

  sweepSoon(): void {
    this.station.board.raise(Attention.Cancellation);
    this.station.wake();
  }

  countSuspended(change: 1 | -1): void {
    this.station.board.suspended += change;
    this.yieldToMicrotasks();
  }

  yieldToMicrotasks(): void {
    this.microtasksAreDue = true;
    this.station.wake();
  }

  block(blocker: ManagedBlocker): void {
    reserveStack();
    this.attend();
    this.publish(true);
    this.stalls.block(blocker);
  }

  bequeath(buffer: SharedArrayBuffer): () => void {
    const id = this.willCount++;
    this.station.outbox.post({ type: 'will', id, buffer });
    return () => this.station.outbox.post({ type: 'willRevoked', id });
  }

  private receive(mail: WorkMail): void {
    switch (mail.type) {
      case 'open':
        return this.submissions.open(mail);
      case 'close':
        return this.submissions.close(mail.id);
      case 'call':
        return this.submissions.direct(mail);
      case 'parcel':
        return this.submissions.deliver(mail.packet);
      case 'left':
        this.station.peers.remove(mail.ticket);
        this.deaths.push(mail);
        // Forks stolen from it are orphans now. Raising this also brings `attend` to the list of deaths.
        return this.station.board.raise(Attention.Cancellation);
      default:
        return this.collector.receive(mail);
    }
  }

  /** A submission that is claimed, and waits for its value, is as stuck here as a task that awaits. */
  private countFrozen(): number {
    const others = this.station.board.suspended - (this.resumedScope?.isSuspended ? 1 : 0);
    return others + (this.submissions.awaitsParcel ? 1 : 0);
  }

  private mayHaveWork(): boolean {
    const hasForks = this.station.peers.all.some((peer) => !peer.deque.isEmpty);
    return hasForks || this.publisher.offered.length > 0 || this.submissions.mayHaveWaiting;
  }

  private describeWorker(): CurrentWorker {
    const { joiner, publisher, station } = this;
    const queuedCount = (): number => {
      publisher.harvest();
      return publisher.queuedCount;
    };
    return {
      index: station.settings.index,
      get queuedTaskCount() {
        return queuedCount();
      },
      get surplusTaskCount() {
        return queuedCount() - station.peers.all.filter((peer) => peer.isIdle).length;
      },
      runNextTask: () => context.liveScope !== undefined && joiner.runNext(context.liveScope),
      helpQuiesce: () => context.liveScope && joiner.quiesce(context.liveScope),
    };
  }
}
