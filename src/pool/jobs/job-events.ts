import { captureContext } from '../../platform/caller-context';
import { jobEnded, jobFailed, jobStarted } from '../../platform/diagnostics';

export function hasJobSubscribers(): boolean {
  return jobStarted.hasSubscribers || jobEnded.hasSubscribers || jobFailed.hasSubscribers;
}

/** A job's start, end and error on `diagnostics_channel`: one object for all three, in the caller's context. */
export class JobEvents {
  private readonly message: object;
  private readonly inCallerContext = captureContext();

  constructor(task: string) {
    this.message = { task };
  }

  start(): void {
    this.inCallerContext(() => jobStarted.publish(this.message));
  }

  result(result: unknown): void {
    this.inCallerContext(() => jobEnded.publish(Object.assign(this.message, { result })));
  }

  /** As on a `TracingChannel`, the error is followed by the end. */
  error(error: unknown): void {
    this.inCallerContext(() => {
      jobFailed.publish(Object.assign(this.message, { error }));
      jobEnded.publish(this.message);
    });
  }
}
