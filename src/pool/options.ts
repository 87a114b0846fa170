import { checkCount, checkDuration, checkOptions, checkType, wrongType } from '../options';
import { runtime } from '../platform/host';
import { usableCpuCount } from '../platform/threads/cpus';
import { warn } from '../platform/threads/output';
import { isSharedEnv, type WorkerOptions } from '../platform/threads/spawn';
import type { RecycleAfter } from '../protocol/messages';
import { type TaskDefinition, valueTaskOf } from '../task/definition/definition';
import { referenceTo } from '../task/definition/registry';

/** The most threads that a pool may have, spares included. */
const MAX_POOL_SIZE = 1024;
const DEFAULT_SPARES = 256;

/**
 * The options of a {@link ForkJoinPool}. Times are in milliseconds.
 *
 * @example
 * ```ts
 * const pool = new ForkJoinPool({ parallelism: 4, idleTimeout: 30_000, onStart: openDatabase });
 * ```
 */
export interface ForkJoinPoolOptions {
  /** How many workers run at once, up to 1,024. By default the CPUs that this process may use. */
  readonly parallelism?: number;
  /** A worker takes its own forks oldest first rather than newest first. For forks that are never joined. */
  readonly asyncMode?: boolean;
  /** The most threads, counting spares for `managedBlock`. By default `parallelism` plus 256. */
  readonly maximumPoolSize?: number;
  /** Workers exit when the pool has had no work for this long, and start again on demand. By default never. */
  readonly idleTimeout?: number;
  /** How long a task may run on after its timeout or `shutdownNow()` before it loses its thread. Default 1000. */
  readonly killAfter?: number;
  /** Treats every fork as if it were stolen, and fails a task that would then behave differently. For tests. */
  readonly checkIsolation?: boolean;
  /** How many direct calls may wait unstarted. The next is refused with `RejectedExecutionError`. By default any number. */
  readonly maxQueueSize?: number;
  /** Replaces a worker, as `recycle()` does, once it has reached either number. */
  readonly recycleAfter?: {
    /** Megabytes in use on its heap. */
    readonly heapMb?: number;
    /** Direct calls and streamed values that it has started. */
    readonly jobs?: number;
  };
  /** Keeps the histograms that `timings()` gives. */
  readonly recordTiming?: boolean;
  /** Passed to each worker thread. */
  readonly workerOptions?: WorkerOptions;
  /** A task that each worker runs before any other, replacements and spares too. If it fails, the worker dies. */
  readonly onStart?: () => unknown;
  /** A task that each worker runs before it exits, unless it crashes or is killed. A failure goes to `onError`. */
  readonly onTermination?: () => unknown;
  /** Gets failures that have no promise to reject: of `execute`, and of hooks. By default a process warning. */
  readonly onError?: (error: unknown) => void;
  /** Called on the caller's thread once for each settled direct call. What it throws goes to `onError`. */
  readonly afterExecute?: (outcome: PromiseSettledResult<unknown>) => unknown;
}

type Hook = 'onStart' | 'onTermination';
type Optional = 'afterExecute' | 'recycleAfter';

export type PoolSettings = Required<Omit<ForkJoinPoolOptions, Hook | Optional>> & {
  readonly [O in Optional]: ForkJoinPoolOptions[O];
} & { readonly [H in Hook]: TaskDefinition | undefined };

const KEYS: (keyof ForkJoinPoolOptions)[] = [
  'parallelism',
  'asyncMode',
  'maximumPoolSize',
  'idleTimeout',
  'killAfter',
  'checkIsolation',
  'maxQueueSize',
  'recycleAfter',
  'recordTiming',
  'workerOptions',
  'onStart',
  'onTermination',
  'onError',
  'afterExecute',
];

export function poolSettings(options: ForkJoinPoolOptions): PoolSettings {
  checkOptions(options, 'ForkJoinPool', KEYS);
  checkCount('parallelism', options.parallelism, 1, MAX_POOL_SIZE);
  checkCount('maximumPoolSize', options.maximumPoolSize, options.parallelism ?? 1, MAX_POOL_SIZE);
  const { parallelism = Math.min(usableCpuCount(), options.maximumPoolSize ?? MAX_POOL_SIZE) } = options;
  const { maximumPoolSize = Math.min(parallelism + DEFAULT_SPARES, MAX_POOL_SIZE) } = options;
  const { asyncMode = false, checkIsolation = false, idleTimeout = Infinity, killAfter = 1000 } = options;
  const { workerOptions = {}, onError = warn, afterExecute } = options;
  const { maxQueueSize = Infinity, recordTiming = false, recycleAfter } = options;
  checkCount('maxQueueSize', maxQueueSize, 0);
  checkType('recordTiming', recordTiming, 'boolean');
  checkType('asyncMode', asyncMode, 'boolean');
  checkType('checkIsolation', checkIsolation, 'boolean');
  checkDuration('idleTimeout', idleTimeout);
  checkDuration('killAfter', killAfter);
  checkType('onError', onError, 'function');
  checkType('afterExecute', afterExecute, 'function');
  checkWorkerOptions(workerOptions);
  return {
    parallelism,
    maximumPoolSize,
    asyncMode,
    checkIsolation,
    idleTimeout,
    killAfter,
    maxQueueSize,
    recordTiming,
    recycleAfter: recycleAfter === undefined ? undefined : checkedRecycleAfter(recycleAfter),
    workerOptions,
    onError,
    afterExecute,
    onStart: hook('onStart', options.onStart),
    onTermination: hook('onTermination', options.onTermination),
  };
}

function hook(name: Hook, value: unknown): TaskDefinition | undefined {
  if (value === undefined) return undefined;
  const task = valueTaskOf(value, name);
  if (task.kind === 'completer') throw new TypeError(`${name} can't be a completer. Use defineTask.`);
  referenceTo(task);
  return task;
}

function checkedRecycleAfter(limits: RecycleAfter): RecycleAfter {
  checkOptions(limits, 'recycleAfter', ['heapMb', 'jobs']);
  const { heapMb, jobs } = limits;
  checkMegabytes('recycleAfter.heapMb', heapMb);
  checkCount('recycleAfter.jobs', jobs, 1);
  return { heapMb, jobs };
}

function checkMegabytes(option: string, megabytes: unknown): void {
  if (megabytes === undefined) return;
  if (typeof megabytes !== 'number') throw wrongType(option, 'a number of megabytes', megabytes);
  if (!(megabytes > 0)) throw new RangeError(`${option} must be above 0, but it is ${megabytes}.`);
}

function checkWorkerOptions(options: WorkerOptions): void {
  checkOptions(options, 'workerOptions', ['resourceLimits', 'env', 'argv', 'execArgv']);
  const { resourceLimits = {}, env = {}, argv = [], execArgv = [] } = options;
  const limits = ['maxYoungGenerationSizeMb', 'maxOldGenerationSizeMb', 'codeRangeSizeMb', 'stackSizeMb'];
  checkOptions(resourceLimits, 'workerOptions.resourceLimits', limits);
  for (const [name, megabytes] of Object.entries(resourceLimits)) {
    checkMegabytes(`workerOptions.resourceLimits.${name}`, megabytes);
  }
  if (runtime === 'bun' && Object.values(resourceLimits).some((limit) => limit !== undefined)) {
    throw new TypeError(
      "Bun can't limit a worker's memory or stack, so leave out workerOptions.resourceLimits.",
    );
  }
  if ((typeof env !== 'object' || env === null) && !isSharedEnv(env)) {
    throw wrongType('workerOptions.env', 'an object or SHARE_ENV', env);
  }
  if (!Array.isArray(argv)) throw wrongType('workerOptions.argv', 'an array', argv);
  if (!Array.isArray(execArgv) || execArgv.some((flag) => typeof flag !== 'string')) {
    throw wrongType('workerOptions.execArgv', 'an array of strings', execArgv);
  }
}
