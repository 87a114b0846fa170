import { type Histogram, newHistogram } from '../../platform/histograms';
import { now } from '../../platform/time';
import type { Submission } from './job-records';

/** How long jobs wait and run. A histogram's size does not depend on how much it has recorded. */
export class Timings {
  readonly waitTime = newHistogram();
  readonly runTime = newHistogram();

  submitted(submission: Submission): void {
    submission.submittedAt = now();
    submission.startedAt = undefined;
  }

  started(submission: Submission, time: number): void {
    record(this.waitTime, time - (submission.submittedAt as number));
    submission.startedAt = time;
  }

  /** A job that was cancelled as a worker took it ends without a start. */
  ended({ startedAt }: Submission, time: number): void {
    if (startedAt !== undefined) record(this.runTime, time - startedAt);
  }
}

/** A histogram takes whole nanoseconds, from 1. */
function record(histogram: Histogram, milliseconds: number): void {
  histogram.record(Math.max(1, Math.round(milliseconds * 1e6)));
}
