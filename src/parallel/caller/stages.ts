import type { Executor } from '../../flow/executor';
import type { Outlet } from '../../flow/gate';
import { brands } from '../../platform/values';
import { folderOf } from '../fold/folders';
import { dataToSend } from '../plan/run-data';
import { isUserDefined, type PipelineShape } from '../plan/shape';
import { composite } from '../running/compose';
import { CollectorStage } from './collector-stage';
import type { End, PipelineOptions, PipelineSource } from './description';
import { PIECE_BYTES } from './intake-stage';
import type { PieceSettings, PieceStage } from './piece-stage';
import type { Progress } from './progress';
import { type Section, ShapeWriter } from './sections';
import { PieceTime, Sizer } from './sizer';
import { ValueStage } from './value-stage';

/** The first piece of a section whose values are waited for, where thieves can share it out. */
const FIRST_STOLEN_PIECE = 256;
const FIRST_STOLEN_BYTES = 32 << 10;

/** Values in a piece that is gathered from a stream. It bounds how far that is read ahead. */
const MOST_GATHERED = 2048;

/** A section's place in a run. */
export interface Placement {
  readonly executor: Executor;
  readonly options: PipelineOptions;
  /** For the first section. The others take the values of the one before. */
  readonly source: PipelineSource | undefined;
  readonly progress: Progress | undefined;
  readonly isFollowed: boolean;
  readonly end: End | undefined;
  readonly leaveSource: () => void;
}

/** Whether workers read the source's elements where they are. */
export function isShared(source: PipelineSource | undefined, executor: Executor): boolean {
  return source?.kind === 'typed' && !executor.isRemote && brands.isSharedArrayBuffer(source.array.buffer);
}

export function stageFor(section: Section, placement: Placement, outlet: Outlet): PieceStage {
  const { executor, options, source } = placement;
  const writer = new ShapeWriter();
  const shape = shapeOf(section, placement, writer);
  const concurrency = options.concurrency ?? executor.parallelism;
  // Thieves are as many as the workers, and forks that await would all be started.
  const mayFork = concurrency >= executor.parallelism && !shape.yields && !hasAsyncPart(writer);
  const { sent, forks } = dataToSend(writer.data, executor.steals === true && mayFork);
  const settings: PieceSettings = {
    executor,
    task: composite(JSON.stringify(shape), writer.parts),
    data: sent,
    concurrency,
    forks,
    yields: shape.yields === true,
    sizer: sizerFor(section, placement, forks),
    largestPiece: largestPiece(shape, source),
    readsFiles: source?.kind === 'files',
    readsArray: source?.kind === 'stream' && source.array !== undefined,
    hasBatches: section.steps.some(({ kind }) => kind === 'batch'),
    progress: placement.progress,
    onFailure: options.onFailure,
    mostIn: section.mostIn,
    leaveSource: placement.leaveSource,
    skipsFailures: shape.skipsFailures === true,
    takesPairs: source === undefined && shape.skipsFailures === true,
  };
  const { collector } = shape;
  if (collector === undefined)
    return new ValueStage(outlet, settings, options.ordered ?? true, section.mostOut);
  const own = isUserDefined(collector) ? undefined : { folder: folderOf(collector, []), data: writer.data };
  return new CollectorStage(outlet, settings, own);
}

function shapeOf(section: Section, placement: Placement, writer: ShapeWriter): PipelineShape {
  const { executor, options, source, end, isFollowed } = placement;
  if (source?.kind === 'typed' && isShared(source, executor)) writer.datum(source.array);
  const steps = section.steps.map((step) => writer.step(step));
  const collector = typeof end === 'object' ? writer.collector(end) : undefined;
  const mayLinger = steps.some(({ kind }) => kind === 'flatMap') || hasAsyncPart(writer);
  return {
    source: sourceKind(source, executor),
    format: source?.kind === 'files' ? source.format : undefined,
    steps,
    collector,
    writes: end === 'text' || undefined,
    skipsFailures: options.onFailure !== undefined || undefined,
    isFollowed: isFollowed || undefined,
    yields: (mayLinger && collector === undefined && !executor.isRemote) || undefined,
    isStored: executor.isRemote,
  };
}

function sourceKind(source: PipelineSource | undefined, executor: Executor): PipelineShape['source'] {
  if (source?.kind === 'files') return executor.isRemote ? 'bytes' : 'file';
  return source?.kind === 'range' ? 'range' : isShared(source, executor) ? 'shared' : 'values';
}

function largestPiece(shape: PipelineShape, source: PipelineSource | undefined): number {
  if (shape.source !== 'values') return Infinity;
  return source?.kind === 'typed' ? PIECE_BYTES / source.array.BYTES_PER_ELEMENT : MOST_GATHERED;
}

function hasAsyncPart({ parts }: ShapeWriter): boolean {
  return parts.some(({ kind }) => kind === 'async');
}

function sizerFor(section: Section, { executor, options, source, end }: Placement, forks: boolean): Sizer {
  const batchSize = section.steps.reduce(
    (size, step) => (step.kind === 'batch' ? size * step.size : size),
    1,
  );
  if (!forks) return new Sizer(1, executor.isRemote ? PieceTime.REMOTE : PieceTime.SHORT, batchSize);
  const first = source?.kind === 'files' ? FIRST_STOLEN_BYTES : FIRST_STOLEN_PIECE;
  if (typeof end !== 'object') return new Sizer(first, PieceTime.SHORT, batchSize);
  const isWatched = options.onProgress !== undefined || options.onFailure !== undefined;
  return new Sizer(Infinity, isWatched ? PieceTime.WATCHED : PieceTime.LONG, batchSize);
}
