import type { CallMode } from '../../protocol/forms';
import type { CompositeReference, InlineReference } from '../../task/definition/registry';
import type { Parcel } from './parcel';

/*
 * What a page and its workers say to each other. A worker that computes can't listen, and the page can't see how
 * far it has come. So:
 *
 * - A value is in one place. The page posts it once, and has it again only if the worker gives it back unstarted.
 *   Whatever a lost worker had fails. Hence nothing runs twice.
 * - A worker gets a batch only when it has said that it is free, so no batch waits behind another.
 * - A worker says when a batch takes its thread, so that the page can tell a long value from code that is stuck.
 * - A batch's values run one after another. Reports come in that order, and need not say which value they are about.
 */

/** Milliseconds of work in a batch. Its round trip adds about 0.2. */
export const BATCH_TIME = 5;

export const KIND_PREFIX = 'forkjoin-rx:';

/** Strings, since the program may send messages of its own to the same worker. */
export const enum Kind {
  Hello = 'forkjoin-rx:hello',
  Run = 'forkjoin-rx:run',
  Acknowledge = 'forkjoin-rx:acknowledge',
  Cancel = 'forkjoin-rx:cancel',
  Forget = 'forkjoin-rx:forget',
  Ready = 'forkjoin-rx:ready',
  Started = 'forkjoin-rx:started',
  GaveWay = 'forkjoin-rx:gave-way',
  Report = 'forkjoin-rx:report',
  Crashed = 'forkjoin-rx:crashed',
}

/** A function's name in `tasks`, or its text. */
export type WebReference = string | InlineReference;

/** How to run the values of one lane. */
export interface CallSpec {
  readonly task: WebReference | CompositeReference<WebReference>;
  readonly mode: CallMode;
  readonly timeout: number;
  readonly allowance: number;
  readonly stopsAtFailure: boolean;
}

export interface Run {
  readonly kind: Kind.Run;
  readonly batch: number;
  readonly lane: number;
  readonly spec: CallSpec;
  /** With the first batch that a worker gets of a lane that has any. It keeps them until it is told to forget. */
  readonly args: Parcel;
  readonly values: Parcel[];
}

export type Order =
  | Run
  /** Asks for `Ready`: of a worker that may be stuck, or that was made ahead of time and has said it to nobody. */
  | { readonly kind: Kind.Hello }
  /** For the generator of the batch's value at `index`, which may have ended meanwhile. */
  | { readonly kind: Kind.Acknowledge; readonly batch: number; readonly index: number; readonly cost: number }
  /** Always answered by `Ready`, and may be repeated to ask for that. The batch still reports its end. */
  | { readonly kind: Kind.Cancel; readonly batch: number }
  | { readonly kind: Kind.Forget; readonly lane: number };

/** What a reported parcel is. A positive number is a yield, and its cost. */
export const enum Entry {
  Failure = -1,
  Result = 0,
}

export const enum Progress {
  Running,
  /** Its last value awaits, or is a generator that pauses or gives way. The worker is free for another batch. */
  Waiting,
  /** None of its code is left running, and this is its last report. */
  Ended,
}

export interface Report {
  readonly kind: Kind.Report;
  readonly batch: number;
  /** One for each of `parcels`. */
  readonly entries: Entry[];
  readonly parcels: Parcel[];
  /** The batch's last values, unstarted. */
  readonly returned: Parcel[];
  readonly progress: Progress;
  /** Milliseconds since the batch began. */
  readonly elapsed: number;
}

export type Reply =
  | Report
  /** It reads its messages. */
  | { readonly kind: Kind.Ready }
  /** The batch has the thread, until it gives way, first reports that it waits, or ends. */
  | { readonly kind: Kind.Started; readonly batch: number }
  | { readonly kind: Kind.GaveWay }
  | { readonly kind: Kind.Crashed; readonly cause: Parcel };
