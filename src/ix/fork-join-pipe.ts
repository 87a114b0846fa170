import type { OperatorAsyncFunction } from 'ix/interfaces';
import type { Outlet } from '../flow/gate';
import { checkSource, createReader, ownReader, type Reader } from '../flow/iteration/reader';
import type { ReaderOptions, Source } from '../flow/iteration/reader';
import type { Pipeline } from '../parallel/pipeline';
import { type Built, type PipeOptions, type Piping, pipingOf } from '../parallel/piping';
import { streamOf } from '../parallel/sources';
import { isThenable } from '../promises';
import { FlowIterable } from './operator';

/**
 * Runs several steps in the pool as one pipeline, so that values don't come back to this thread between them. `build`
 * is called for each iteration. The operator emits the values of the pipeline that it returns, or the one result if it
 * returns the promise of an end.
 *
 * @example
 * ```ts
 * for await (const score of lines.pipe(forkJoinPipe((values) => values.map(parse).map(rate)))) console.log(score);
 * ```
 */
export function forkJoinPipe<T, R>(
  build: (values: Pipeline<T>) => Built<R>,
  options: PipeOptions = {},
): OperatorAsyncFunction<T | PromiseLike<T>, R> {
  const piping = pipingOf(build, options);
  return (source) => {
    checkSource(piping.caller, source);
    const read = (outlet: Outlet, readerOptions: ReaderOptions): Reader =>
      new PipeReader(piping, FlowIterable.readable(source), outlet, readerOptions);
    return new FlowIterable({ [ownReader]: read } as unknown as Source<unknown>);
  };
}

/** Builds the pipeline, and reads it or its result. */
class PipeReader implements Reader {
  /** Of `source`, one for each run that the user's function has started. */
  private readonly runs: { reader: Reader; leave(): Promise<unknown> | undefined }[] = [];
  private built: Reader | undefined = undefined;
  private hasStarted = false;
  private isStopped = false;

  constructor(
    private readonly piping: Piping,
    private readonly source: Source<unknown>,
    private readonly outlet: Outlet,
    private readonly options: ReaderOptions,
  ) {}

  get hasQueue(): boolean {
    return this.runs.some(({ reader }) => reader.hasQueue);
  }

  run(): void {
    if (this.hasStarted) return;
    this.hasStarted = true;
    try {
      const built = this.build();
      this.built = createReader(isThenable(built) ? [built] : built, this.outlet, { awaits: true });
    } catch (error) {
      return this.outlet.error(error);
    }
    if (!this.isStopped) this.built.run();
  }

  setPaused(isPaused: boolean): void {
    if (!isPaused) this.run();
    for (const { reader } of this.runs) reader.setPaused(isPaused);
  }

  stop(): Promise<unknown> | undefined {
    this.isStopped = true;
    const cleanUps = [this.built?.stop(), ...this.runs.splice(0).map((run) => run.leave())];
    const pending = cleanUps.filter((cleanUp) => cleanUp !== undefined);
    return pending.length > 0 ? Promise.all(pending) : undefined;
  }

  private build(): Built<unknown> {
    const stream = streamOf(this.source);
    return this.piping.build({
      kind: 'stream',
      read: (stage, options, leave) => {
        const reader = stream.read(stage, { ...options, signal: this.options.signal }, leave);
        this.runs.push({ reader, leave });
        if (this.isStopped) void this.stop();
        return reader;
      },
    });
  }
}
