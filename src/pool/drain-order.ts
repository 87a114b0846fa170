import { NO_JOB } from '../memory/pool/worker-status';
import type { JobRecords, Submission } from './jobs/job-records';
import type { WorkerHandle } from './workers/worker-handle';

/**
 * The workers whose results to read now. A large result that is decoded before its turn waits in the heap, and
 * survives collections there. So where several workers have large results of one lane, only the oldest is read.
 * The row "records with 50 KB of text" needs this.
 */
export function inSourceOrder(workers: readonly WorkerHandle[], jobs: JobRecords): readonly WorkerHandle[] {
  let oldest: Submission | undefined;
  let oldestWorker: WorkerHandle | undefined;
  let later: Set<WorkerHandle> | undefined;
  for (const worker of workers) {
    const job = worker.nextLargeResult;
    if (job === NO_JOB) continue;
    const submission = jobs.get(job);
    if (oldest !== undefined && submission.queue !== oldest.queue) continue;
    const isOlder = oldest === undefined || ((submission.position - oldest.position) | 0) < 0;
    if (oldestWorker !== undefined) (later ??= new Set()).add(isOlder ? oldestWorker : worker);
    if (isOlder) [oldest, oldestWorker] = [submission, worker];
  }
  return later === undefined ? workers : workers.filter((worker) => !later.has(worker));
}
