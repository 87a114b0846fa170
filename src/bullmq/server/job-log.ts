import type { IQueueBackend } from 'bullmq';
import { CANCELLATION, type Reply } from '../payload';

/** A server's end of one job's log, where it writes replies and the app may write a cancellation. */
export class JobLog {
  isCancelled = false;
  /** The lines known to hold no cancellation. */
  private checkedCount = 0;

  constructor(
    private readonly backend: IQueueBackend,
    private readonly jobId: string,
  ) {}

  /** The new length of the log shows whether anyone else has written, so most jobs never read it. */
  async write(reply: Reply): Promise<void> {
    const count = await this.backend.addLog(this.jobId, JSON.stringify(reply));
    if (count === this.checkedCount + 1) this.checkedCount = count;
    else await this.check();
  }

  async check(): Promise<void> {
    const { logs } = await this.backend.getJobLogs(this.jobId, this.checkedCount, -1, true);
    this.checkedCount += logs.length;
    this.isCancelled ||= logs.includes(CANCELLATION);
  }
}
