import type { Executor } from '../../flow/executor';
import type { Reader, ReaderOptions } from '../../flow/iteration/reader';
import type { Stage } from '../../flow/stages/stage';
import type { TaskDefinition } from '../../task/definition/definition';
import type { FileSettings } from '../files/feeding';
import type { TypedArray } from '../plan/piece';
import type { CallKind, TallyKind } from '../plan/shape';

/* A pipeline as the caller keeps it, with its functions and values in place. */

/**
 * The options of `pipeline.with`.
 *
 * @example
 * ```ts
 * parallel(urls).map(download).with({ concurrency: 50, onFailure: (error, url) => console.warn(url, error) });
 * ```
 */
export interface PipelineOptions {
  /** Where the pipeline runs. The default is what `setDefaultExecutor` was given, or else `commonPool()`. */
  readonly pool?: Executor;
  /** Ends the run at once with the signal's reason, and cancels its work. */
  readonly signal?: AbortSignal;
  /** Whether values keep the order of the source. Default `true`. */
  readonly ordered?: boolean;
  /** How many pieces run at once. The default is the parallelism; more lets async steps overlap. */
  readonly concurrency?: number;
  /** Called at most ten times a second, and once at the end. It counts the source's values, or a file's bytes. */
  readonly onProgress?: (progress: { done: number; total: number | undefined }) => void;
  /** Called for each value that a function throws for. The run goes on without it, unless this throws or rejects. */
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- its type depends on the step that has failed
  readonly onFailure?: (error: unknown, value: any) => unknown;
}

export interface Description {
  readonly source: PipelineSource;
  readonly steps: readonly Step[];
  readonly options: PipelineOptions;
}

export type PipelineSource =
  | { readonly kind: 'range'; readonly from: number; readonly to: number }
  | { readonly kind: 'typed'; readonly array: TypedArray }
  | ({ readonly kind: 'files' } & FileSettings)
  | StreamSource;

/** Values that come one by one, on the caller. */
export interface StreamSource {
  readonly kind: 'stream';
  /** Its values, if they are those of an array. */
  readonly array?: readonly unknown[];
  /** It gives its values whether or not they are asked for. */
  readonly pushes?: boolean;
  /** `leave` cancels the whole run, for a pipe whose consumer has gone. It gives the source's clean-up. */
  read(stage: Stage, options: ReaderOptions, leave: () => Promise<unknown> | undefined): Reader;
}

export type Step =
  | { readonly kind: CallKind; readonly task: TaskDefinition; readonly args: readonly unknown[] }
  | { readonly kind: 'batch'; readonly size: number }
  | { readonly kind: 'take'; readonly count: number };

/** What becomes of a pipeline's values, unless they go to the caller as they are. */
export type End = Collecting | 'text';

export type Collecting =
  | { readonly kind: TallyKind; readonly task?: TaskDefinition; readonly count?: number }
  | { readonly kind: 'groupingBy'; readonly task: TaskDefinition; readonly inner: Collecting }
  | { readonly kind: 'allOf'; readonly names: string[]; readonly members: Collecting[] }
  | { readonly kind: 'reduce'; readonly task: TaskDefinition; readonly seed: [] | [unknown] }
  | ({ readonly kind: 'custom'; readonly finish?: TaskDefinition } & Record<
      'create' | 'add' | 'merge',
      TaskDefinition
    >);
