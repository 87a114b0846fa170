import type { TaskDefinition } from '../../task/definition/definition';
import type { Folder } from '../fold/folders';
import type { PipelineShape } from '../plan/shape';

/** A pipeline on one worker, for all its runs. */
export interface WorkerPlan {
  readonly shape: PipelineShape;
  readonly parts: readonly TaskDefinition[];
  readonly folder: Folder | undefined;
  /** Milliseconds for each position of the last piece. */
  pace: number;
  /** How many values are encoded together. It follows their size, so that few large ones wait uncounted. */
  packSize: number;
}

/** Replaces a failure with one that says more, if the function that it came from has more to say. */
export function explained({ parts }: WorkerPlan, thrown: unknown): unknown {
  return parts.reduce((error, { explain }) => (explain ? explain(error) : error), thrown);
}
