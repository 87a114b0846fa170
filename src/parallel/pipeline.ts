import { checkExecutor } from '../flow/executor';
import type { Outlet } from '../flow/gate';
import { FlowIterator } from '../flow/iteration/flow-iterator';
import { ownReader, type Reader, type ReaderOptions, type SelfReading } from '../flow/iteration/reader';
import type { Elements } from '../flow/options';
import { checkCount, checkOptions, checkSignal, checkType, wrongType } from '../options';
import { definitionOf, type TaskDefinition } from '../task/definition/definition';
import type { Collecting, Description, PipelineOptions, PipelineSource, Step } from './caller/description';
import { Run, runToEnd } from './caller/run';
import { type FileOutput, writeLines } from './caller/writing';
import { collectingOf, type Collector } from './collectors';
import type { CallKind } from './plan/shape';

/**
 * Steps to run in the workers over a source's values. It gives what the same steps would give in a loop on one
 * thread. It is only a description: each step makes a new one, and nothing runs until it is ended or iterated.
 *
 * Each function is a task or an inline function. Its `args` are passed after the value, and copied once for each run.
 *
 * @example
 * ```ts
 * const primes: Pipeline<number> = parallel.range(2, 1e7).filter(isPrime);
 * console.log(await primes.count());
 * for await (const prime of primes.take(10)) console.log(prime);
 * ```
 */
export interface Pipeline<T> extends AsyncIterable<T> {
  /** Replaces each value with what `fn` gives. A promise is awaited. */
  map<R, A extends unknown[]>(fn: (value: T, ...args: A) => R, ...args: A): Pipeline<Awaited<R>>;
  /** Keeps the values of the type that `fn` tests for. */
  filter<S extends T, A extends unknown[]>(fn: (value: T, ...args: A) => value is S, ...args: A): Pipeline<S>;
  /** Keeps the values for which `fn` gives a truthy result. A promise is awaited. */
  filter<A extends unknown[]>(fn: (value: T, ...args: A) => unknown, ...args: A): Pipeline<T>;
  /** Replaces each value with those of the iterable, sync or async, that `fn` gives. */
  flatMap<R, A extends unknown[]>(
    fn: (value: T, ...args: A) => Elements<R>,
    ...args: A
  ): Pipeline<Awaited<R>>;
  /** Gathers neighbours into arrays of `size`. One may be shorter where a piece of the source ends. */
  batch(size: number): Pipeline<T[]>;
  /** Passes on the first `count` values, and then leaves the source. */
  take(count: number): Pipeline<T>;
  /** Sets options for the whole pipeline, wherever it stands. */
  with(options: PipelineOptions): Pipeline<T>;

  /** Gives all the values. */
  toArray(): Promise<T[]>;
  /** Gives the number of values. */
  count(): Promise<number>;
  /** Calls `fn` for each value, in the workers. A promise is awaited. */
  forEach<A extends unknown[]>(fn: (value: T, ...args: A) => unknown, ...args: A): Promise<void>;
  /** Gives the first value of the type that `fn` tests for, and stops there. */
  find<S extends T, A extends unknown[]>(
    fn: (value: T, ...args: A) => value is S,
    ...args: A
  ): Promise<S | undefined>;
  /** Gives the first value for which `fn` gives a truthy result, and stops there. */
  find<A extends unknown[]>(fn: (value: T, ...args: A) => unknown, ...args: A): Promise<T | undefined>;
  /** Whether `fn` gives a truthy result for any value. It stops at the first. */
  some<A extends unknown[]>(fn: (value: T, ...args: A) => unknown, ...args: A): Promise<boolean>;
  /** Whether `fn` gives a truthy result for every value. It stops at the first that fails. */
  every<A extends unknown[]>(fn: (value: T, ...args: A) => unknown, ...args: A): Promise<boolean>;
  /**
   * Combines the values. `fn` must be associative, since it also combines partial results. The seed is used once, on
   * the far left. Without one, an empty source is a `TypeError`.
   */
  reduce(fn: (left: T, right: T) => T | PromiseLike<T>, seed?: T): Promise<T>;
  /** Gives the collector's result for the values. */
  collect<A, R = A>(collector: Collector<T, A, R>): Promise<NoInference<R>>;
  /**
   * Writes each string and an LF, in order, and gives their number. A `Writable` is ended. A path is replaced only once
   * all has been written.
   */
  writeLines(this: Pipeline<string>, output: FileOutput): Promise<number>;
}

/** Keeps what is expected of a result from deciding its type. */
type NoInference<T> = [T][T extends unknown ? 0 : never];

export const OPTION_KEYS = ['pool', 'signal', 'ordered', 'concurrency', 'onProgress', 'onFailure'];

const COUNTING: Collecting = { kind: 'counting' };

export function pipelineOf<T>(source: PipelineSource): Pipeline<T> {
  return new DescribedPipeline({ source, steps: [], options: {} }) as unknown as Pipeline<T>;
}

export function isPipeline(value: unknown): value is Pipeline<unknown> {
  return value instanceof DescribedPipeline;
}

export function checkPipelineOptions(options: PipelineOptions, caller: string, known = OPTION_KEYS): void {
  checkOptions(options, caller, known);
  checkExecutor('pool', options.pool);
  checkSignal(options.signal);
  checkType('ordered', options.ordered, 'boolean');
  checkCount('concurrency', options.concurrency, 1);
  checkType('onProgress', options.onProgress, 'function');
  checkType('onFailure', options.onFailure, 'function');
}

function taskOf(fn: unknown, caller: string): TaskDefinition {
  if (typeof fn !== 'function') throw wrongType(`The function given to ${caller}`, 'a function', fn);
  const task = definitionOf(fn, caller);
  if (task.kind !== 'generator' || caller === 'flatMap') return task;
  throw new TypeError(`${caller} can't run ${task.name}, which is a generator. Use flatMap.`);
}

class DescribedPipeline implements Record<keyof Pipeline<unknown>, unknown>, SelfReading {
  constructor(private readonly description: Description) {}

  map(fn: unknown, ...args: unknown[]): DescribedPipeline {
    return this.calling('map', fn, args);
  }

  filter(fn: unknown, ...args: unknown[]): DescribedPipeline {
    return this.calling('filter', fn, args);
  }

  flatMap(fn: unknown, ...args: unknown[]): DescribedPipeline {
    return this.calling('flatMap', fn, args);
  }

  batch(size: number): DescribedPipeline {
    checkCount('The size of batch', size ?? null, 1, Number.MAX_SAFE_INTEGER);
    return this.withStep({ kind: 'batch', size });
  }

  take(count: number): DescribedPipeline {
    checkCount('The count of take', count ?? null, 0);
    return this.withStep({ kind: 'take', count });
  }

  with(options: PipelineOptions): DescribedPipeline {
    checkPipelineOptions(options, 'with');
    const merged: Record<string, unknown> = { ...this.description.options };
    for (const [key, value] of Object.entries(options)) if (value !== undefined) merged[key] = value;
    return new DescribedPipeline({ ...this.description, options: merged });
  }

  toArray(): Promise<unknown[]> {
    const values: unknown[] = [];
    return runToEnd(this.description, (value) => values.push(value)).then(() => values);
  }

  count(): Promise<unknown> {
    return this.only(COUNTING);
  }

  forEach(fn: unknown, ...args: unknown[]): Promise<void> {
    return runToEnd(this.calling('map', fn, args, 'forEach').description, () => undefined, COUNTING);
  }

  find(fn: unknown, ...args: unknown[]): Promise<unknown> {
    return this.calling('filter', fn, args, 'find').take(1).only();
  }

  some(fn: unknown, ...args: unknown[]): Promise<boolean> {
    return this.calling('some', fn, args).take(1).only().then(Boolean);
  }

  every(fn: unknown, ...args: unknown[]): Promise<boolean> {
    const failed = this.calling('every', fn, args).take(1).only();
    return failed.then((hasFailed) => !hasFailed);
  }

  reduce(fn: unknown, ...seed: unknown[]): Promise<unknown> {
    return this.only({ kind: 'reduce', task: taskOf(fn, 'reduce'), seed: seed.length > 0 ? [seed[0]] : [] });
  }

  collect(collector: unknown): Promise<unknown> {
    return this.only(collectingOf(collector, 'The collector'));
  }

  writeLines(output: unknown): Promise<number> {
    return writeLines(this.description, output);
  }

  [Symbol.asyncIterator](): AsyncIterator<unknown> {
    return new FlowIterator(this, undefined);
  }

  [ownReader](outlet: Outlet, options: ReaderOptions): Reader {
    return new Run(this.description, outlet, options);
  }

  /** The one value that a run gives, if any. */
  private only(collecting?: Collecting): Promise<unknown> {
    let result: unknown;
    return runToEnd(this.description, (value) => (result = value), collecting).then(() => result);
  }

  private calling(kind: CallKind, fn: unknown, args: unknown[], caller: string = kind): DescribedPipeline {
    return this.withStep({ kind, task: taskOf(fn, caller), args });
  }

  private withStep(step: Step): DescribedPipeline {
    const { source, steps, options } = this.description;
    return new DescribedPipeline({ source, steps: [...steps, step], options });
  }
}
