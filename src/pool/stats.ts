import { NO_JOB, WaitState } from '../memory/pool/worker-status';
import type { Dispatcher } from './dispatcher';

/**
 * A look at a pool. Workers go on meanwhile, so the counts need not agree with each other until it is quiescent.
 *
 * @example
 * ```ts
 * const { stealCount, queuedSubmissionCount }: PoolStats = pool.stats();
 * ```
 */
export interface PoolStats {
  /** How many workers run at once. */
  readonly parallelism: number;
  /** Threads that have started and not ended, spares included. */
  readonly poolSize: number;
  /** Workers that are in a task. A task that awaits occupies none. */
  readonly activeCount: number;
  /** Active workers that are not asleep in a join or in `managedBlock`. */
  readonly runningCount: number;
  /** Direct calls and streamed values that no worker has started. */
  readonly queuedSubmissionCount: number;
  /** Forks that have not started. An estimate: the finest forks come and go uncounted. */
  readonly queuedTaskCount: number;
  /** Forks that were run by a worker other than the one that made them. */
  readonly stealCount: number;
  /** Jobs that gave a result. */
  readonly completedCount: number;
  /** Jobs that threw, timed out or lost their worker. Cancelled ones are in neither count. */
  readonly failedCount: number;
  /** The share of the workers' time that they have spent in tasks since the pool was first used, from 0 to 1. */
  readonly utilization: number;
}

export function statsOf(
  parallelism: number,
  dispatcher: Dispatcher | undefined,
  utilization: number,
): PoolStats {
  const statuses = dispatcher?.supervisor.workers.map((worker) => worker.status) ?? [];
  // A worker reports a job's end a moment before it has left the job's code.
  const active = dispatcher?.jobs.size ? statuses.filter((status) => status.runningJob !== NO_JOB) : [];
  return {
    parallelism,
    poolSize: statuses.length,
    activeCount: active.length,
    runningCount: active.filter((status) => status.waitState === WaitState.None).length,
    queuedSubmissionCount: dispatcher?.lanes.countWaiting() ?? 0,
    queuedTaskCount: statuses.reduce((count, status) => count + status.queuedForks, 0),
    stealCount: dispatcher?.supervisor.stealCount ?? 0,
    completedCount: dispatcher?.completedCount ?? 0,
    failedCount: dispatcher?.failedCount ?? 0,
    utilization,
  };
}
