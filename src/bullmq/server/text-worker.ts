import { Job, type JobJson, type MinimalQueue, Worker } from 'bullmq';
import { setTimeout } from '../../platform/time';
import { RETRY_DELAY } from '../redis/replies';

export function retryDelay(): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, RETRY_DELAY));
}

/** Leaves its data as text. BullMQ would parse it while fetching, where bad JSON fails no job and comes back. */
class TextJob extends Job {
  static override fromJSON<Data, Result, Name extends string>(
    queue: MinimalQueue,
    json: JobJson,
    id?: string,
  ): Job<Data, Result, Name> {
    const job = super.fromJSON<Data, Result, Name>(queue, { ...json, data: '{}' }, id);
    return Object.assign(job, { data: json.data ?? '' });
  }
}

/** BullMQ's worker, made to bear bad data and a Redis in trouble. */
export class TextWorker extends Worker<string> {
  /** BullMQ's hook for a class of jobs. */
  protected override get Job(): typeof Job {
    return TextJob as typeof Job;
  }

  /**
   * BullMQ asks again at once when Redis refuses it a job, which would take a core of each for as long as that lasts.
   * No option or hook slows that down, so `checkWorker` sees to it that this method exists.
   */
  protected override async moveToActive(...args: [token: string, name?: string]): Promise<Job<string>> {
    try {
      return await super.moveToActive(...args);
    } catch (error) {
      await retryDelay();
      throw error;
    }
  }
}
