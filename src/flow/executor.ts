import { TimeoutError } from '../errors';
import { wrongType } from '../options';
import type { CallMode } from '../protocol/forms';
import type { NotGenerator, TaskDefinition } from '../task/definition/definition';

/** Keys the engine's side of an {@link Executor}, which is not public API. */
export const openLane: unique symbol = Symbol.for('forkjoin-rx.openLane');

/**
 * Where operators run their tasks: a `ForkJoinPool`, a `BullMQExecutor`, a `WebWorkerExecutor` or
 * `directExecutor()`. Use it as a type; only this library implements it.
 *
 * @example
 * ```ts
 * const pool: Executor = remote ? new BullMQExecutor({ queue, connection, tasks }) : commonPool();
 * source.pipe(forkJoinMap(resize, { pool }));
 * ```
 */
export interface Executor {
  /** How many values an operator runs at once unless it is given a `concurrency`. */
  readonly parallelism: number;
  /** @internal It runs tasks on the calling thread, and its lanes have a `run`. */
  readonly isSynchronous?: boolean;
  /** @internal Its workers take each other's forks, and share memory with the caller. */
  readonly steals?: boolean;
  /** @internal Its tasks run on other machines. They share no memory and no files, and nothing can pause them. */
  readonly isRemote?: boolean;
  /** Runs one call and gives its result. */
  invoke<A extends unknown[], R>(
    task: ((...args: A) => R) & NotGenerator<R>,
    ...args: A
  ): Promise<Awaited<R>>;
  /** @internal Throws if the executor can't run this task or send these `args`. */
  [openLane](spec: LaneSpec, sink: LaneSink): Lane;
}

export function checkExecutor(name: string, value: unknown): void {
  const candidate = value as Partial<Executor> | null | undefined;
  if (candidate === undefined || typeof candidate?.[openLane] === 'function') return;
  throw wrongType(name, 'a ForkJoinPool, a BullMQExecutor, a WebWorkerExecutor or directExecutor()', value);
}

export function timedOut(taskName: string, timeout: number): TimeoutError {
  return new TimeoutError(`${taskName} ran for longer than its timeout of ${timeout} ms.`);
}

export type LaneMode = Exclude<CallMode, 'call'>;

export interface LaneSpec {
  readonly task: TaskDefinition;
  readonly mode: LaneMode;
  readonly args: readonly unknown[];
  /** Values running at once. May be `Infinity`. */
  readonly concurrency: number;
  /** For each value, from its start. `Infinity` for none. */
  readonly timeout: number;
  /** A generator pauses once the cost of its unacknowledged yields reaches this. At most 2^30. */
  readonly allowance: number;
  /** Once a value has failed, those after it that have not started need never start, nor get an outcome. */
  readonly stopsAtFailure?: boolean;
}

/** One stream's way into an executor. Values start in the order in which they were sent. */
export interface Lane {
  /** How many bytes of unfinished values keep the executor busy. A source is pulled no further ahead than that. */
  readonly lookahead?: number;
  /**
   * Copies `value` now, starts it as soon as it can, and returns its size in bytes. `key` is any number; it
   * comes back with the outcome, which is never delivered during this call.
   *
   * Throws `SerializationError` if only this value is at fault. Any other error means that the lane takes
   * no more values; those sent before still get their outcomes.
   */
  send(key: number, value: unknown): number;
  /** While paused, values that have not started stay so. It bounds the results that nobody has taken. */
  setPaused(paused: boolean): void;
  /** Tells the generator of `key` that yields of this total cost have been consumed. */
  acknowledge(key: number, cost: number): void;
  /**
   * For an executor with no thread of its own: runs what can run now, and delivers the outcomes. The stage calls
   * it after the other methods, as soon as it is fit to hear them. It may be called again meanwhile.
   */
  run?(): void;
  /** Cancels whatever is outstanding. The sink hears nothing more. Every lane must be closed. */
  close(): void;
}

/**
 * Gets exactly one `resolve` or `reject` for each value sent, after that value's yields. Those three only
 * take note. The executor follows each batch of them with `flush`, the one place where user code may run.
 */
export interface LaneSink {
  /** The values that it has sent and not emitted. While there are many, the next is in no hurry. */
  readonly unemitted?: number;
  /** Its source has ended, so whatever it still sends only finishes work that was taken before. */
  readonly isFinishing?: boolean;
  /** The cost of the yields that wait for the consumer. It changes as long as somebody pulls. */
  readonly heldCost?: number;
  resolve(key: number, value: unknown, bytes: number): void;
  reject(key: number, error: unknown): void;
  /** `cost` is at least 1, and more for a large value. */
  yield(key: number, value: unknown, cost: number): void;
  flush(): void;
  /** The executor was stopped or lost: the stream ends with this error, `settled` or not. Implies `flush`. */
  abort(error: unknown): void;
}
