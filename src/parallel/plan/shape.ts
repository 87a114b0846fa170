import type { Format } from '../records/layout';

/*
 * A pipeline as data. A shape names each function by its index among the composite task's parts, and each of the
 * user's values by its index in the run's data. So it holds nothing of the user's, and code may be made from it.
 *
 * BullMQ stores shapes: docs/bullmq.md is their specification, and a field never changes its meaning.
 */

export type Shape = PipelineShape | SortShape;

export interface SortShape {
  readonly source: 'sort';
}

export interface PipelineShape {
  /**
   * `range` gives its positions, `shared` the elements of the first datum, and `values` what each piece brings. `bytes`
   * gives the records in what a piece brings, and `file` also those in the file that a piece names.
   */
  readonly source: 'range' | 'shared' | 'values' | 'bytes' | 'file';
  /** Of the records. */
  readonly format?: Format;
  readonly steps: readonly StepShape[];
  /** Without one, the values go to the caller. */
  readonly collector?: CollectorShape;
  /** The values are lines, and go as pairs of a count and the bytes of that many. */
  readonly writes?: boolean;
  /** A value that fails is reported, and the run goes on. */
  readonly skipsFailures?: boolean;
  /** More steps follow elsewhere. With `skipsFailures`, each value then goes as a pair, with its source value. */
  readonly isFollowed?: boolean;
  /** The task is a generator, which yields its results in portions. */
  readonly yields?: boolean;
  /** Its results will be stored, so they hold plain values in place of this release's encoding. */
  readonly isStored?: boolean;
}

/** `some` passes on `true` for a value that its function accepts, and `every` for one that it rejects. */
export const CALLS = ['map', 'filter', 'flatMap', 'some', 'every'] as const;
export type CallKind = (typeof CALLS)[number];

export type StepShape =
  | { readonly kind: CallKind; readonly task: number; readonly args: readonly number[] }
  | { readonly kind: 'batch'; readonly size: number };

export const TALLIES = ['counting', 'summing', 'summarizing', 'toList', 'toSet', 'top'] as const;
export type TallyKind = (typeof TALLIES)[number];

export type CollectorShape =
  | { readonly kind: TallyKind; readonly task?: number; readonly count?: number }
  | { readonly kind: 'groupingBy'; readonly task: number; readonly inner: CollectorShape }
  | { readonly kind: 'allOf'; readonly names: number; readonly members: readonly CollectorShape[] }
  | { readonly kind: 'reduce'; readonly task: number; readonly seed?: number }
  | CustomShape;

export interface CustomShape {
  readonly kind: 'custom';
  readonly create: number;
  readonly add: number;
  readonly merge: number;
  readonly finish?: number;
}

/** Whether a function of the user's gets the accumulator. */
export function isUserDefined(collector: CollectorShape): boolean {
  if (collector.kind === 'groupingBy') return isUserDefined(collector.inner);
  if (collector.kind === 'allOf') return collector.members.some(isUserDefined);
  return collector.kind === 'custom' || collector.kind === 'reduce';
}

/** What messages call a pipeline's task. */
export const PIPELINE = 'a pipeline';
