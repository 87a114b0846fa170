import type { Job } from 'bullmq';
import { messageOf } from '../../options';
import { CANCELLATION, type Reply } from '../payload/payload';
import type { Commands } from '../redis/commands';

/** Sends a command until Redis has taken or refused it. */
type Persist = <T>(command: () => Promise<T>) => Promise<T>;

/** A server's end of one job's log, where it writes replies and the app may write a cancellation. */
export class JobLog {
  /** Also if Redis has lost the job: the app then sends its values again. */
  isCancelled = false;
  /** The lines known to hold no cancellation. */
  private checkedCount = 0;

  constructor(
    private readonly job: Job<string>,
    private readonly commands: Commands,
    private readonly persist: Persist,
  ) {}

  /** The new length of the log shows whether anyone else has written, so most jobs never read it. */
  async write(reply: Reply): Promise<void> {
    const line = JSON.stringify(reply);
    const count = await this.persist(() => this.job.log(line).catch(unlessMissing));
    if (count === this.checkedCount + 1) this.checkedCount = count;
    else await this.check();
  }

  /** Tells the app of a reply that comes ahead of the job's end. */
  async announce(): Promise<void> {
    await this.persist(() => this.job.updateProgress(1).catch(unlessMissing));
  }

  async check(): Promise<void> {
    const view = await this.persist(() => this.commands.look(this.job.id!, this.checkedCount));
    this.checkedCount = view.logLength;
    this.isCancelled ||= view.state === 'missing' || view.newLines.includes(CANCELLATION);
  }
}

/** The next `check` finds that the job is gone. */
function unlessMissing(error: unknown): undefined {
  if (!messageOf(error).startsWith('Missing key for job')) throw error;
}
