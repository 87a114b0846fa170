import { checkCount, checkDuration, checkOptions, checkSignal, checkType, wrongType } from '../options';
import type { TaskDefinition } from '../task/definition/definition';
import { checkExecutor, type Executor } from './executor';

const DEFAULT_HIGH_WATER_MARK = 4096;
const DEFAULT_BUFFER_SIZE = 10_000_000;

/**
 * The options of `pool.stream`, which every pool operator has too.
 *
 * @example
 * ```ts
 * for await (const prime of pool.stream(primes, [], { highWaterMark: 16, signal })) console.log(prime);
 * ```
 */
export interface StreamOptions {
  /** How many values may be taken and not yet emitted, or yielded and not yet consumed. Default 4096. */
  readonly highWaterMark?: number;
  /** Ends the stream at once with the signal's reason, and cancels its work. */
  readonly signal?: AbortSignal;
  /** Milliseconds for each value, from when its task starts. Past them it fails with `TimeoutError`. */
  readonly timeout?: number;
}

/**
 * The options of `pool.map`. `A` is the type of `args`, and `S` that of `settled`.
 *
 * @example
 * ```ts
 * pool.map(images, resize, { args: [640], ordered: false, settled: true });
 * ```
 */
export interface MapOptions<A extends unknown[] = [], S extends boolean = false> extends StreamOptions {
  /** Passed to the task after each value. They are sent once a worker, not once a value. */
  readonly args?: readonly [...A];
  /** Whether results keep the order of the source. Default `true`. */
  readonly ordered?: boolean;
  /** How many values run at once. The default is the parallelism; more lets async tasks overlap. */
  readonly concurrency?: number;
  /** Emits a `PromiseSettledResult` for each outcome, and goes on after a failure. Default `false`. */
  readonly settled?: S;
}

/**
 * What a stream emits for a result of type `R`, given its `settled` option.
 *
 * @example
 * ```ts
 * const outcomes: AsyncIterable<Emitted<number, true>> = pool.map(texts, parse, { settled: true });
 * ```
 */
export type Emitted<R, S extends boolean> = S extends true ? PromiseSettledResult<R> : R;

/** What a task of `forkJoinFlatMap` gives, to have values of type `Y` emitted. */
export type Elements<Y> = Iterable<Y> | AsyncIterable<Y> | PromiseLike<Iterable<Y> | AsyncIterable<Y>>;

/**
 * What an operator does with a source that can't be paused. A pulled source never needs them.
 *
 * @example
 * ```ts
 * readings.pipe(transferTo(queue, { bufferSize: 100, overflow: 'dropOldest' }));
 * ```
 */
export interface BufferOptions {
  /** How many values may wait for the operator to take them. Default 10,000,000. */
  readonly bufferSize?: number;
  /** What one more value does. The default, `'error'`, ends the stream with `BufferOverflowError`. */
  readonly overflow?: 'error' | 'dropOldest' | 'dropNewest';
}

/**
 * The options of the pool operators. `forkJoinReduce` has all but `settled`.
 *
 * @example
 * ```ts
 * images.pipe(forkJoinMap(resize, { pool, args: [640], ordered: false }));
 * ```
 */
export interface OperatorOptions<A extends unknown[] = [], S extends boolean = false>
  extends MapOptions<A, S>, BufferOptions {
  /** Where the task runs. The default is what `setDefaultExecutor` was given, or else `commonPool()`. */
  readonly pool?: Executor;
}

/**
 * The options of `transferTo`.
 *
 * @example
 * ```ts
 * merge(left.pipe(transferTo(queue, { close: false })), right.pipe(transferTo(queue, { close: false })));
 * ```
 */
export interface TransferOptions extends BufferOptions {
  /** Whether the queue is closed when the stream completes, fails or is left. Default `true`. */
  readonly close?: boolean;
  /** Ends the stream at once with the signal's reason, and withdraws what was not pulled. */
  readonly signal?: AbortSignal;
}

export type AnyOperatorOptions = OperatorOptions<unknown[], boolean>;

const BUFFER_KEYS = ['bufferSize', 'overflow'];
export const STREAM_KEYS = ['highWaterMark', 'signal', 'timeout'];
export const MAP_KEYS = ['args', 'ordered', 'concurrency', 'settled', ...STREAM_KEYS];
export const OPERATOR_KEYS = ['pool', ...MAP_KEYS, ...BUFFER_KEYS];
export const REDUCE_KEYS = OPERATOR_KEYS.filter((key) => key !== 'settled');
export const TRANSFER_KEYS = ['close', 'signal', ...BUFFER_KEYS];

/** How values get into a stage, and what stops it. */
export interface InputSettings extends Required<BufferOptions> {
  readonly caller: string;
  readonly signal: AbortSignal | undefined;
}

/** How a stage runs its task. */
export interface TaskSettings {
  readonly task: TaskDefinition;
  /** Called for each stream, so that merely building a pipe creates no pool. */
  readonly executor: () => Executor;
  readonly args: readonly unknown[];
  readonly ordered: boolean;
  readonly settled: boolean;
  readonly concurrency: number | undefined;
  readonly highWaterMark: number;
  readonly timeout: number;
}

/** Also refuses any key outside `known`, so it comes before the other settings are read. */
export function inputSettings(caller: string, options: TransferOptions, known: string[]): InputSettings {
  checkOptions(options, caller, known);
  const { signal, bufferSize = DEFAULT_BUFFER_SIZE, overflow = 'error' } = options;
  checkSignal(signal);
  checkCount('bufferSize', bufferSize, 0);
  if (!['error', 'dropOldest', 'dropNewest'].includes(overflow)) {
    throw wrongType('overflow', '"error", "dropOldest" or "dropNewest"', overflow);
  }
  return { caller, signal, bufferSize, overflow };
}

export function taskSettings(
  task: TaskDefinition,
  options: AnyOperatorOptions,
  defaultExecutor: () => Executor,
): TaskSettings {
  const { pool, args = [], ordered = true, settled = false, concurrency } = options;
  const { highWaterMark = DEFAULT_HIGH_WATER_MARK, timeout = Infinity } = options;
  checkExecutor('pool', pool);
  checkArguments(args);
  checkType('ordered', ordered, 'boolean');
  checkType('settled', settled, 'boolean');
  checkCount('concurrency', concurrency, 1);
  checkCount('highWaterMark', highWaterMark, 1);
  checkDuration('timeout', timeout);
  const executor = pool === undefined ? defaultExecutor : () => pool;
  return { task, executor, args, ordered, settled, concurrency, highWaterMark, timeout };
}

export function checkArguments(args: unknown): void {
  if (!Array.isArray(args)) throw wrongType('args', 'an array', args);
}
