import { CancellationError } from '../errors';
import { type Executor, type LaneSink, type LaneSpec, openLane } from '../flow/executor';
import { mapIterable, streamTask } from '../flow/iteration/iterable';
import { checkArguments, type Emitted, type MapOptions, type StreamOptions } from '../flow/options';
import { checkDuration, checkOptions, checkSignal, messageOf } from '../options';
import type { Histogram } from '../platform/histograms';
import { checkOutsidePool } from '../task/current-worker';
import { type NotGenerator, readArgLists, valueTaskOf } from '../task/definition/definition';
import { Engine } from './engine';
import type { PoolEngine } from './engine-in-worker';
import { DirectJob, type Job, type JobOptions } from './jobs/job';
import { type ForkJoinPoolOptions, type PoolSettings, poolSettings } from './options';
import { type PoolStats, statsOf } from './stats';
import type { Trace } from './trace/trace';
import type { StreamLane } from './stream-lane';

/**
 * A pool of worker threads that steal each other's forks. Workers start on first use. A pool with work keeps
 * the process alive; an idle one never does.
 *
 * @example
 * ```ts
 * await using pool = new ForkJoinPool({ parallelism: 4 });
 * console.log(await pool.invoke(fib, 40));
 * ```
 */
export class ForkJoinPool implements Executor {
  private readonly settings: PoolSettings;
  private started: PoolEngine | undefined;

  /** Throws a `TypeError` or `RangeError` that names a bad option. */
  constructor(options: ForkJoinPoolOptions = {}) {
    this.settings = poolSettings(options);
  }

  /** How many workers run at once. */
  get parallelism(): number {
    return this.settings.parallelism;
  }

  /** @internal Under `checkIsolation` a fork may not change its arguments, as a pipeline's steps are free to. */
  get steals(): boolean {
    return this.parallelism > 1 && !this.settings.checkIsolation;
  }

  /** Every job has ended, including cancelled ones that had started. */
  get isQuiescent(): boolean {
    return (this.started?.lifecycle.outstanding ?? 0) === 0;
  }

  /** The pool takes no new work. */
  get isShutdown(): boolean {
    return this.started?.lifecycle.isShutdown ?? false;
  }

  /** The pool is shut down, and all its threads have ended. */
  get isTerminated(): boolean {
    return this.started?.lifecycle.isTerminated ?? false;
  }

  /** Runs `task(...args)` in a worker, and gives its result. */
  invoke<A extends unknown[], R>(
    task: ((...args: A) => R) & NotGenerator<R>,
    ...args: A
  ): Promise<Awaited<R>> {
    try {
      return this.engine.call<Awaited<R>>(valueTaskOf(task, 'pool.invoke'), args).promise;
    } catch (error) {
      return Promise.reject(error);
    }
  }

  /** As `invoke`, but gives a job that can be cancelled, timed out and inspected. */
  submit<A extends unknown[], R>(
    task: ((...args: A) => R) & NotGenerator<R>,
    ...rest: [] extends A
      ? [args?: Readonly<A>, options?: JobOptions]
      : [args: Readonly<A>, options?: JobOptions]
  ): Job<Awaited<R>> {
    const [args = [], options = {}] = rest;
    const definition = valueTaskOf(task, 'pool.submit');
    checkArguments(args);
    checkOptions(options, 'pool.submit', ['signal', 'timeout']);
    checkSignal(options.signal);
    checkDuration('timeout', options.timeout);
    return this.engine.call(definition, args, options);
  }

  /** Runs a task for its effect. A failure goes to `onError`. Throws `RejectedExecutionError` if it is refused. */
  execute<A extends unknown[], R>(task: ((...args: A) => R) & NotGenerator<R>, ...args: A): void {
    const definition = valueTaskOf(task, 'pool.execute');
    this.engine.checkRoom(1);
    void this.engine.call(definition, args, undefined, 'unawaited');
  }

  /** Runs one call for each list, and gives all their outcomes in order. */
  async invokeAll<A extends unknown[], R>(
    task: ((...args: A) => R) & NotGenerator<R>,
    argLists: Iterable<Readonly<A>>,
  ): Promise<PromiseSettledResult<Awaited<R>>[]> {
    const jobs = this.callAll<R>(task, argLists, 'pool.invokeAll');
    await DirectJob.untilAll(jobs, () => false);
    return jobs.map((job) => job.outcome);
  }

  /** Gives the first success and cancels the other calls. If all fail, rejects with an `AggregateError`. */
  async invokeAny<A extends unknown[], R>(
    task: ((...args: A) => R) & NotGenerator<R>,
    argLists: Iterable<Readonly<A>>,
  ): Promise<Awaited<R>> {
    const jobs = this.callAll<R>(task, argLists, 'pool.invokeAny');
    if (jobs.length === 0)
      throw new RangeError('pool.invokeAny needs at least one list in argLists, but it is empty.');
    const winner = await DirectJob.untilAll(jobs, (job) => job.isCompletedNormally);
    if (winner !== undefined) {
      DirectJob.cancelAll(jobs, new CancellationError('Another call of pool.invokeAny has succeeded.'));
      return winner.value as Awaited<R>;
    }
    const errors = jobs.map((job) => job.error);
    const message = `All ${jobs.length} calls of ${jobs[0].taskName} failed, the first with: ${messageOf(errors[0])}`;
    throw new AggregateError(errors, message);
  }

  /** Runs the call once on each of `parallelism` workers, and gives the results by worker index. */
  async broadcast<A extends unknown[], R>(
    task: ((...args: A) => R) & NotGenerator<R>,
    ...args: A
  ): Promise<Awaited<R>[]> {
    const jobs = this.engine.broadcast<R>(valueTaskOf(task, 'pool.broadcast'), args);
    return Promise.all(jobs.map((job) => job.promise));
  }

  /** Calls `task(value, ...options.args)` for each value, awaited if it is a promise, as there is room for them. */
  map<T, R, S extends boolean = false>(
    source: Iterable<T | PromiseLike<T>> | AsyncIterable<T | PromiseLike<T>>,
    task: ((value: T) => R) & NotGenerator<R>,
    options?: MapOptions<[], S>,
  ): AsyncIterableIterator<Emitted<Awaited<R>, S>>;
  /** The same, for a task that takes `args` after the value. */
  map<T, R, A extends unknown[], S extends boolean = false>(
    source: Iterable<T | PromiseLike<T>> | AsyncIterable<T | PromiseLike<T>>,
    task: ((value: T, ...args: A) => R) & NotGenerator<R>,
    options: MapOptions<A, S> & { readonly args: readonly [...A] },
  ): AsyncIterableIterator<Emitted<Awaited<R>, S>>;
  map(
    source: Iterable<unknown> | AsyncIterable<unknown>,
    task: unknown,
    options?: MapOptions<unknown[], boolean>,
  ): AsyncIterableIterator<unknown> {
    return mapIterable(this, source, task, options);
  }

  /** Gives the yields of a generator task, which pauses when `highWaterMark` of them are unconsumed. */
  stream<A extends unknown[], Y>(
    task: (...args: A) => Generator<Y, unknown, undefined> | AsyncGenerator<Y, unknown, undefined>,
    ...rest: [] extends A
      ? [args?: Readonly<A>, options?: StreamOptions]
      : [args: Readonly<A>, options?: StreamOptions]
  ): AsyncIterableIterator<Y> {
    const [args = [], options] = rest;
    return streamTask(this, task, args, options);
  }

  /** @internal */
  [openLane](spec: LaneSpec, sink: LaneSink): StreamLane {
    return this.engine.openLane(spec, sink);
  }

  /** Counts of workers, queued work, steals and finished jobs. */
  stats(): PoolStats {
    return statsOf(this.parallelism, this.started?.dispatcher, this.started?.lifecycle.utilization ?? 0);
  }

  /**
   * How long jobs have waited to start, and run, in nanoseconds. These are the pool's own histograms: they go on
   * recording, and `reset()` starts one afresh. Throws unless the pool has the option `recordTiming`.
   */
  timings(): {
    /** From a job's submission to its start. */
    readonly waitTime: Histogram;
    /** From a job's start to its end. */
    readonly runTime: Histogram;
  } {
    if (!this.settings.recordTiming)
      throw new Error('This pool records no timings. Create it with the option recordTiming: true.');
    checkOutsidePool('A pool');
    const { waitTime, runTime } = this.engine.dispatcher!.timings!;
    return { waitTime, runTime };
  }

  /** Begins to record what each worker runs and steals, for Perfetto or Chrome's DevTools. One trace at a time. */
  startTrace(): Trace {
    return this.engine.startTrace();
  }

  /**
   * Replaces every worker. New ones take over at once, and each old one exits when it has finished what it started.
   * Resolves when only new ones are left, and rejects if they can't start.
   */
  async recycle(): Promise<void> {
    await this.engine.recycle();
  }

  /** The pool's state and the counts of its `stats()`, on one line. */
  toString(): string {
    const state = this.isTerminated ? 'Terminated' : this.isShutdown ? 'Shutting down' : 'Running';
    const counts = Object.entries(this.stats()).flatMap(([name, count]) =>
      name === 'utilization' ? [] : `${name} = ${count}`,
    );
    return `ForkJoinPool[${state}, ${counts.join(', ')}]`;
  }

  /** Resolves to `true` once the pool is quiescent, or to `false` after `timeout` milliseconds. */
  awaitQuiescence(options: { readonly timeout?: number } = {}): Promise<boolean> {
    return this.engine.lifecycle.quiescence.wait('pool.awaitQuiescence', this.isQuiescent, options);
  }

  /** Refuses new calls and new values of streams. What has been submitted still runs. */
  shutdown(): void {
    this.engine.lifecycle.shutdown();
  }

  /** Shuts down and cancels every job and stream. A task still running `killAfter` later loses its thread. */
  shutdownNow(): void {
    this.engine.lifecycle.shutdownNow();
  }

  /** Resolves to `true` once the pool has terminated, or to `false` after `timeout` milliseconds. */
  awaitTermination(options: { readonly timeout?: number } = {}): Promise<boolean> {
    return this.engine.lifecycle.termination.wait('pool.awaitTermination', this.isTerminated, options);
  }

  /** Shuts down and waits until the pool has terminated. It works in every state, any number of times. */
  async close(): Promise<void> {
    this.shutdown();
    await this.awaitTermination();
  }

  /** `close()`, for `await using`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /** A pool that is never used has no shared memory. */
  private get engine(): PoolEngine {
    return (this.started ??= new Engine(this.settings));
  }

  private callAll<R>(task: unknown, argLists: unknown, caller: string): DirectJob<Awaited<R>>[] {
    const definition = valueTaskOf(task, caller);
    const lists = readArgLists(argLists, caller);
    this.engine.checkRoom(lists.length);
    return lists.map((args) => this.engine.call(definition, args, undefined, 'awaited'));
  }
}
