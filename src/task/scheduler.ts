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

/**
 * A wait that blocks its thread.
 *
 * @example
 * ```ts
 * const opened: ManagedBlocker = {
 *   isReleasable: () => Atomics.load(gate, 0) !== 0,
 *   block: () => Atomics.wait(gate, 0, 0, 50) !== 'timed-out',
 * };
 * ```
 */
export interface ManagedBlocker {
  /** Whether there is no need to block any more. */
  isReleasable(): boolean;
  /** Blocks for a while. It is called again until it returns `true` or `isReleasable` does. */
  block(): boolean | void;
}

/** What a task needs from the worker that runs it. `S` is `Scope`, which is defined in terms of this. */
export interface Scheduler<S> {
  readonly currentWorker: CurrentWorker;
  readonly checksIsolation: boolean;
  /** Acts on whatever other threads have reported: cancellations, results, mail. */
  attend(): void;
  /** From now until it ends, the scope hears of cancellation without asking. */
  watch(scope: S): void;
  unwatch(scope: S): void;
  /** For a watched scope that has just been marked as cancelled. */
  noteCancelled(scope: S): void;
  /** Brings the cancellation of those scopes to every scope and fork under them. */
  sweep(): void;
  /** Has the next `attend` sweep. */
  sweepSoon(): void;
  /** Counts a task that starts to await (1) or has finished (-1). */
  countSuspended(change: 1 | -1): void;
  /** For the end of a task that awaited, with nothing else on the stack. */
  afterResuming(scope: S): void;
  /** Promise callbacks are due, and should run before the worker takes up anything long. */
  yieldToMicrotasks(): void;
  block(blocker: ManagedBlocker): void;
  /** Has the pool withdraw this thread's waits from a shared queue when the thread ends, unless revoked. */
  cleanUpOnExit(buffer: SharedArrayBuffer): () => void;
}
