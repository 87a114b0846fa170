import { onAbort } from '../../abort';
import { CancellationError } from '../../errors';
import type { Executor } from '../../flow/executor';
import { ALWAYS_OPEN, announce, COMPLETED, type Ending, type Gate, type Outlet } from '../../flow/gate';
import { createReader, type Reader, type ReaderOptions } from '../../flow/iteration/reader';
import { captureContext } from '../../platform/caller-context';
import { defaultExecutor } from '../../pool/common-pool';
import { ignore } from '../../promises';
import { Feeding, totalSize } from '../files/feeding';
import type { Collecting, Description, End, PipelineSource } from './description';
import type { PieceStage } from './piece-stage';
import { Progress } from './progress';
import { sectionsOf } from './sections';
import { isShared, stageFor } from './stages';

/** Passes values on to `target`, and the end to `end`. */
class Relay implements Outlet {
  constructor(
    private readonly target: Outlet,
    private readonly end: (ending: Ending) => void,
  ) {}

  /** An RxJS subscriber's gate may be found only later. */
  get gate(): Gate {
    return this.target.gate;
  }

  next(value: unknown): void {
    this.target.next(value);
  }

  error(error: unknown): void {
    this.end({ failed: true, error });
  }

  complete(): void {
    this.end(COMPLETED);
  }
}

/** One run of a pipeline: its source, a stage for each section, and the outlet that gets its values or its result. */
export class Run implements Reader {
  private readonly context = captureContext();
  /** From the last to the first. */
  private readonly stages: PieceStage[] = [];
  private reader: Reader | undefined = undefined;
  private feeding: Feeding | undefined = undefined;
  private cleanUp: Promise<unknown> | undefined = undefined;
  private progress: Progress | undefined = undefined;
  private stopWatching: (() => void) | undefined = undefined;
  private state: 'new' | 'running' | 'ended' = 'new';
  private isSourceLeft = false;

  constructor(
    private readonly description: Description,
    private readonly outlet: Outlet,
    private readonly readerOptions: ReaderOptions = {},
    private readonly end?: End,
  ) {}

  get hasQueue(): boolean {
    return this.reader?.hasQueue === true;
  }

  run(): void {
    if (this.state !== 'new') return;
    this.state = 'running';
    const { signal, pool, onProgress } = this.description.options;
    if (signal?.aborted) return void this.abort(signal.reason);
    if (signal !== undefined) this.stopWatching = onAbort(signal, () => void this.abort(signal.reason));
    if (onProgress) this.progress = new Progress(onProgress, (report) => this.guarded(report));
    this.guarded(() => this.start(pool ?? defaultExecutor()));
  }

  setPaused(isPaused: boolean): void {
    if (!isPaused) this.run();
    this.reader?.setPaused(isPaused);
  }

  stop(): Promise<unknown> | undefined {
    this.release();
    const { cleanUp } = this;
    this.cleanUp = undefined;
    return cleanUp;
  }

  /** Ends the run now, ahead of any values. It gives the source's clean-up, and does not wait for it. */
  private abort(error: unknown): Promise<unknown> | undefined {
    if (this.state === 'ended') return undefined;
    const cleanUp = this.stop();
    this.context(() => this.outlet.error(error));
    return cleanUp;
  }

  private leave(): Promise<unknown> | undefined {
    return this.state === 'ended' ? undefined : this.abort(new CancellationError('The pipe was left.'));
  }

  private start(executor: Executor): void {
    const { description, stages } = this;
    const { source, options } = description;
    const sections = sectionsOf(description, this.end !== undefined);
    for (let index = sections.length - 1; index >= 0; index--) {
      const isFollowed = stages.length > 0;
      const place = stages.length;
      const placement = {
        executor,
        options,
        source: index === 0 ? source : undefined,
        progress: index === 0 ? this.progress : undefined,
        isFollowed,
        end: isFollowed ? undefined : this.end,
        leaveSource: () => this.leaveBefore(place),
      };
      const stage = stageFor(sections[index], placement, this.outletTo(place - 1));
      stages.push(stage);
      if (!stage.start(this.context)) return;
      if (executor.isSynchronous && source.kind === 'stream' && source.pushes) stage.stopTiming();
    }
    const { mostIn } = sections[0];
    const total = this.progress && lengthOf(source);
    if (total !== undefined) this.progress!.total = Math.min(total, mostIn);
    if (mostIn === 0) stages.at(-1)!.complete();
    else this.feed(stages.at(-1)!, executor);
  }

  private feed(stage: PieceStage, executor: Executor): void {
    const { source } = this.description;
    if (source.kind === 'range') return stage.addAll({ from: source.from, to: source.to });
    if (source.kind === 'typed') {
      const { array } = source;
      return stage.addAll({
        from: 0,
        to: array.length,
        ...(!isShared(source, executor) && { values: array }),
      });
    }
    if (source.kind === 'files') this.feeding = new Feeding(source, !executor.isRemote);
    this.reader =
      source.kind === 'files'
        ? createReader(this.feeding!, stage)
        : source.read(stage, { ...this.readerOptions, awaits: true }, () => this.leave());
    if (this.isSourceLeft) void this.reader.stop();
    else this.reader.run();
  }

  /** The way into the stage at this place, or with -1 out of the run. */
  private outletTo(place: number): Outlet {
    const target: Outlet = this.stages[place] ?? this.outlet;
    return new Relay(target, (ending) => {
      if (place < 0) return this.finish(ending);
      this.leaveBefore(place);
      announce(ending, target);
    });
  }

  /** Lets go of all that feeds the stage at this place. */
  private leaveBefore(place: number): void {
    for (let index = place + 1; index < this.stages.length; index++) this.stages[index].close();
    if (this.isSourceLeft) return;
    this.isSourceLeft = true;
    this.cleanUp = this.reader?.stop();
    this.cleanUp?.catch(ignore);
    this.feeding?.close();
  }

  private finish(ending: Ending): void {
    if (!ending.failed && this.state !== 'ended') this.guarded(() => this.progress?.report());
    if (this.state === 'ended') return;
    this.release();
    announce(ending, this.outlet);
  }

  private release(): void {
    this.state = 'ended';
    this.stopWatching?.();
    this.progress?.stop();
    this.leaveBefore(-1);
  }

  private guarded(action: () => void): void {
    try {
      this.context(action);
    } catch (error) {
      void this.abort(error);
    }
  }
}

function lengthOf(source: PipelineSource): number | undefined {
  if (source.kind === 'files') return totalSize(source.inputs);
  return source.kind === 'range' ? source.to - source.from : source.array?.length;
}

/** Runs a pipeline to its end, and gives each value to `take`. As in `for await`, the source has cleaned up by then. */
export function runToEnd(
  description: Description,
  take: (value: unknown) => void,
  collecting?: Collecting,
): Promise<void> {
  return new Promise((resolve, reject) => {
    const end = (settle: () => void): void => {
      const cleanUp = run.stop();
      if (cleanUp === undefined) settle();
      else cleanUp.then(settle, settle);
    };
    const outlet: Outlet = {
      gate: ALWAYS_OPEN,
      next: take,
      error: (error) => end(() => reject(error)),
      complete: () => end(() => resolve()),
    };
    const run = new Run(description, outlet, undefined, collecting);
    run.run();
  });
}
