import { workerSetup } from '../platform/threads';
import type { ManagedBlocker } from './blocking';
import type { Fork } from './fork';
import type { Scope } from './scope';

/**
 * The worker that runs the calling task.
 *
 * @example
 * ```ts
 * const split = hi - lo > 1 && currentWorker().surplusTaskCount < 3;
 * ```
 */
export interface CurrentWorker {
  /** From 0. Spare workers have indexes from `parallelism` up, and a replacement takes over a free one. */
  readonly index: number;
  /** How many of this worker's forks have not started. */
  readonly queuedTaskCount: number;
  /** `queuedTaskCount` less the workers that are idle and would steal. Stop forking when it passes a few. */
  readonly surplusTaskCount: number;
  /** Runs one unstarted fork of the current job, this worker's next if it has one. False if none was found. */
  runNextTask(): boolean;
  /** Runs forks of the current job until those made under the calling task have ended or are awaiting. */
  helpQuiesce(): void;
}

/** What forks need from the worker that runs them: everything but the fast path. */
export interface Scheduler {
  readonly worker: CurrentWorker;
  readonly checksIsolation: boolean;
  /** Acts on whatever other threads have reported: cancellations, results, mail. */
  attend(): void;
  /** Makes private forks stealable: as many as the budget allows, or all. True if more would stay private. */
  publish(all: boolean): boolean;
  /** Takes an offered fork back, so that nobody else runs it. False if it was stolen. */
  reclaim(fork: Fork): boolean;
  /** Whether an unstarted async fork is better left, public, to an idle worker with fewer tasks suspended. */
  leavesToPeer(fork: Fork): boolean;
  /** Whether no fork of this worker is newer and still unstarted. */
  isLatest(fork: Fork): boolean;
  /** Tells the thief of a fork that it is cancelled. */
  recall(fork: Fork): void;
  /** Helps with the fork's job, or sleeps, until `fork.isJoinable`. */
  helpUntilJoinable(fork: Fork): void;
  /** From now until it ends, the scope hears of cancellation without asking. */
  watch(scope: Scope): void;
  unwatch(scope: Scope): void;
  /** Brings cancellation to every watched scope and every fork that it is meant for. */
  sweep(): void;
  /** Has the next `attend` sweep. */
  sweepSoon(): void;
  /** Counts a task that starts to await (1) or has finished (-1). */
  countSuspended(change: 1 | -1): void;
  /** Promise callbacks are due, and should run before the worker takes up anything long. */
  yieldToMicrotasks(): void;
  block(blocker: ManagedBlocker): void;
  /** Has the pool withdraw this thread's waits from a shared queue when the thread ends, unless revoked. */
  bequeath(buffer: SharedArrayBuffer): () => void;
}

/** A list of tasks that have thrown, and whose scopes have yet to be told. */
interface Thrown {
  readonly scope: Scope;
  readonly error: unknown;
  readonly next: Thrown | undefined;
}

/** This thread's place in a pool. Outside one, it stays as it is here. */
class Context {
  scheduler: Scheduler | undefined = undefined;
  /** The scope whose code is running. */
  scope: Scope | undefined = undefined;
  /** How many more forks may skip the scheduler. It is 0 unless `scope` is live, watched and not cancelled. */
  freeForks = 0;
  /**
   * The worker's board. `fork` and `join` read its first word plainly, as a hint that another thread wants
   * something. A stale 0 only puts that off to a later call; a worker reads it atomically before it sleeps.
   */
  attention: Int32Array = new Int32Array(1);
  /** Told which job's code is about to run. */
  board: { runningJob: number } = { runningJob: -1 };
  thrown: Thrown | undefined = undefined;
  /** A use of a pool on this worker that was refused, kept so that loading its module fails too. */
  misuse: Error | undefined = undefined;

  /** Makes `scope` current, and gives the one to go back to. */
  enter(scope: Scope | undefined): Scope | undefined {
    const outer = this.scope;
    this.scope = scope;
    this.freeForks = 0;
    this.board.runningJob = scope === undefined ? -1 : scope.job;
    return outer;
  }

  /** The current scope, unless this is a callback that has outlived its job. */
  get liveScope(): Scope | undefined {
    return this.scope?.hasEnded === false ? this.scope : undefined;
  }
}

export const context = new Context();

/**
 * Whether this thread is a pool's worker. Workers load the module that defines a task, so a program that
 * defines tasks in its entry file keeps its top-level code behind this check.
 *
 * @example
 * ```ts
 * if (!inForkJoinPool()) console.log(await commonPool().invoke(fib, 40));
 * ```
 */
export function inForkJoinPool(): boolean {
  return workerSetup !== undefined;
}

/**
 * The worker that runs the calling task. Throws outside a pool: ask {@link inForkJoinPool} first.
 *
 * @example
 * ```ts
 * const whoAmI = defineTask(import.meta.url, () => currentWorker().index);
 * ```
 */
export function currentWorker(): CurrentWorker {
  if (context.scheduler !== undefined) return context.scheduler.worker;
  throw new Error('currentWorker() was called outside a pool. Check inForkJoinPool() first.');
}
