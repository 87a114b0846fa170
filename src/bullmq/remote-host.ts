import type { Lane } from '../flow/executor';
import type { StoredPipeline } from './payload/payload';

/* What a `RemoteLane` needs of whatever carries its jobs to other workers. */

export interface RemoteLaneSpec {
  /** Its name in the `tasks` table, or for a pipeline what messages call it. */
  readonly task: string;
  readonly pipeline?: StoredPipeline;
  readonly mode: 'call' | 'map' | 'fold';
  readonly args: readonly unknown[];
  readonly concurrency: number;
  readonly timeout: number;
  /** Once a value has failed, those after it need never start, nor get an outcome. */
  readonly stopsAtFailure?: boolean;
}

/** A copy of a value, in a form that only the host looks into. */
export interface PackedValue {
  readonly stored: unknown;
  readonly bytes: number;
}

/** An index is a value's place in its job. */
export interface JobReply {
  readonly outcomes: readonly (readonly [index: number, isFulfilled: boolean, value: unknown])[];
  /** The values that this job has not started and never will. */
  readonly returned: readonly number[];
  /** Milliseconds since the job started. */
  readonly elapsed: number;
  /** Of all its outcomes. */
  readonly bytes: number;
}

/** `failed` and `lost` are last calls, and concern the values that have no outcome. */
export interface JobListener {
  /** A worker has the job. It may be said twice, or not at all. */
  started(): void;
  replied(replies: readonly JobReply[]): void;
  failed(error: Error): void;
  /** They are to be sent again. `error` is for a value that this keeps happening to; without one, it never fails. */
  lost(error?: Error): void;
}

export interface HostedLane extends Lane {
  /** Closes the lane, and ends its stream with this error. */
  abort(error: unknown): void;
}

export interface RemoteLaneHost {
  readonly isClosing: boolean;
  /** Throws if no more values are taken. */
  checkOpen(): void;
  /** Throws a `SerializationError` that calls the value `root`. */
  pack(value: unknown, task: string, root: string): PackedValue;
  /** Runs the callback after this turn of the event loop. */
  defer(callback: () => void): void;
  /** Gives a function that cancels the job, after which the listener hears nothing. */
  addJob(
    spec: RemoteLaneSpec,
    args: PackedValue,
    values: readonly PackedValue[],
    listener: JobListener,
  ): () => void;
  /** The lane has values without an outcome, or has them no longer. */
  setBusy(lane: HostedLane, isBusy: boolean): void;
}
