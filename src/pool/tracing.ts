import { jobEnded, jobFailed, jobStarted } from '../platform/diagnostics';
import type { Submission } from './ledger';

/* A job's start, end and error on `diagnostics_channel`. All three get the same object. */

export function isTraced(): boolean {
  return jobStarted.hasSubscribers || jobEnded.hasSubscribers || jobFailed.hasSubscribers;
}

export function traceStart({ trace }: Submission): void {
  if (trace !== undefined) jobStarted.publish(trace);
}

export function traceResult(trace: object, result: unknown): void {
  jobEnded.publish(Object.assign(trace, { result }));
}

/** As on a `TracingChannel`, the error is followed by the end. */
export function traceError(trace: object, error: unknown): void {
  jobFailed.publish(Object.assign(trace, { error }));
  jobEnded.publish(trace);
}
