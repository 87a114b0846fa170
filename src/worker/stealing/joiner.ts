import { WaitState } from '../../memory/pool/worker-status';
import { reserveStack } from '../../platform/threads/stack';
import { now } from '../../platform/time';
import type { Fork } from '../../task/fork/fork';
import { ForkState } from '../../task/fork/fork-state';
import type { Scope } from '../../task/scope';
import type { WorkerContext } from '../context/worker-context';
import { offerOf } from './offer';
import { type OwnForks, runQueued } from './own-forks';
import type { Publisher } from './publisher';
import type { Thief } from './thief';

/** Stolen forks that may be stacked on one thread. Each can only add to the wait of the joins below it. */
const DEEPEST_HELP = 32;
/** How many milliseconds to look for help, or for the result, before sleeping. The row "fib(14)" needs it. */
const SPIN = 0.02;
/** How many milliseconds `helpQuiesce` sleeps at most: no signal says that the others have stopped running. */
const LOOK_AGAIN = 2;

export interface JoinerHost {
  readonly worker: WorkerContext;
  readonly ownForks: OwnForks;
  readonly publisher: Publisher;
  readonly thief: Thief;
  readonly compensation: { whileWaiting(waitState: WaitState, wait: () => void): void; resume(): void };
  attend(): void;
}

/**
 * A join that can't run its fork helps with the same job, and with no other: other work could wait for the
 * task that it buries, would delay that task's job, and would die with it if its thread were killed.
 */
export class Joiner {
  private depth = 0;

  constructor(private readonly scheduler: JoinerHost) {}

  join(fork: Fork): void {
    this.helpUntil(fork.scope.job, () => fork.isJoinable, fork);
  }

  /** Runs one fork of the scope's job: any of this worker's, since the task has asked for it. */
  runNext(scope: Scope): boolean {
    reserveStack();
    scope.throwIfCancelled();
    for (let fork; (fork = this.scheduler.ownForks.nextOf(scope.job));) if (runQueued(fork)) return true;
    return this.steal(scope.job, 0);
  }

  quiesce(scope: Scope): void {
    const isQuiet = (): boolean => {
      const forks = Array.from(this.scheduler.publisher.stolen, ({ fork }) => fork).filter(
        (fork) =>
          fork.state !== ForkState.Suspended && fork.task.kind !== 'async' && isUnder(fork.scope, scope),
      );
      // One that has its outcome stays stolen until its own forks have ended, and those may be awaiting.
      return forks.length === 0 || (forks.every((fork) => fork.isJoinable) && this.mayOnlyAwait(scope.job));
    };
    for (;;) {
      if (this.runNext(scope)) continue;
      if (isQuiet()) return;
      this.helpUntil(scope.job, isQuiet);
    }
  }

  /** Some task is suspended, and no other worker runs the job. The statuses are hints, so this is asked again. */
  private mayOnlyAwait(job: number): boolean {
    const { status, peers } = this.scheduler.worker;
    const others = peers.all.map((peer) => peer.status);
    const isRunning = others.some(
      (other) => other.runningJob === job && other.waitState !== WaitState.Joining,
    );
    return !isRunning && [status, ...others].some(({ suspended }) => suspended > 0);
  }

  private helpUntil(job: number, isDone: () => boolean, awaited?: Fork): void {
    reserveStack();
    const { scheduler } = this;
    const { workers } = scheduler.worker.pool;
    const step = (): boolean => {
      scheduler.attend();
      return isDone() || this.help(job, awaited);
    };
    const timeout = awaited === undefined ? LOOK_AGAIN : undefined;
    const sleep = (prepared: number): unknown =>
      scheduler.worker.activity.whileAsleep(() => workers.wait(prepared, timeout));
    const sleepUntilProgress = (): void => {
      for (let prepared = workers.prepare(); !step(); prepared = workers.prepare()) sleep(prepared);
    };
    let spinUntil = 0;
    while (!isDone()) {
      if (step()) spinUntil = 0;
      else if (now() >= (spinUntil ||= now() + SPIN))
        scheduler.compensation.whileWaiting(WaitState.Joining, sleepUntilProgress);
    }
  }

  private help(job: number, awaited: Fork | undefined): boolean {
    const { ownForks, publisher } = this.scheduler;
    // Completers need not be public to be helped with, and there may be very many.
    if (ownForks.latest()?.isSafeToHelp !== true) publisher.publish(true);
    // The awaited fork is queued again if its thief has declined it.
    const fork = awaited?.state === ForkState.Offered ? awaited : ownForks.helpFor(job);
    if (fork === undefined) {
      publisher.publish(true);
      return this.steal(job, (awaited && offerOf(awaited)?.thief) ?? 0);
    }
    this.scheduler.compensation.resume();
    runQueued(fork);
    return true;
  }

  private steal(job: number, first: number): boolean {
    if (this.depth >= DEEPEST_HELP) return false;
    this.depth++;
    try {
      return this.scheduler.thief.stealOne(job, first);
    } finally {
      this.depth--;
    }
  }
}

function isUnder(inner: Scope, outer: Scope): boolean {
  let scope: Scope | undefined = inner;
  while (scope !== undefined && scope !== outer) scope = scope.owner.scope;
  return scope === outer;
}
