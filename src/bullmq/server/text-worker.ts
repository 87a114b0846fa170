import { type Job, type JobJson, Worker } from 'bullmq';
import { setTimeout } from '../../platform/time';
import { ignore } from '../../promises';
import { RETRY_DELAY } from '../redis/replies';
import { hangUp, stopReconnecting } from '../redis/versions';

export function retryDelay(): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, RETRY_DELAY));
}

/** BullMQ's worker, made to bear bad data and a Redis in trouble. */
export class TextWorker extends Worker<string> {
  override close(force?: boolean): Promise<void> {
    stopReconnecting(this);
    return super.close(force);
  }

  /** The last steps of `close`, which it never reaches while Redis is away. */
  async disconnectNow(): Promise<void> {
    this.close(true).catch(ignore);
    await this.pause(true);
    // Early releases of version 5 have no lock manager, and renew locks until they are closed.
    await this.lockManager?.close();
    this.closed = true;
    await hangUp(this);
  }

  /** Leaves a job's data as text. BullMQ would parse it while fetching, where bad JSON fails no job and comes back. */
  protected override createJob(json: JobJson, jobId: string): Job<string> {
    return Object.assign(super.createJob({ ...json, data: '{}' }, jobId), { data: json.data ?? '' });
  }

  /** BullMQ asks again at once when Redis refuses it a job, which would take a core of each for as long as that lasts. */
  protected override async moveToActive(...args: [token: string, name?: string]): Promise<Job<string>> {
    try {
      return await super.moveToActive(...args);
    } catch (error) {
      await retryDelay();
      throw error;
    }
  }

  /** When a check for stalled jobs fails, BullMQ adds five seconds to its interval, which keep the process alive. */
  protected override checkConnectionError<T>(check: () => Promise<T>): Promise<T | undefined> {
    return super.checkConnectionError(check, 0);
  }
}
