import { type BufferOptions, type InputSettings, inputSettings } from '../flow/options';
import { wrongType } from '../options';
import { isThenable } from '../promises';
import type { PipelineOptions, StreamSource } from './caller/description';
import { checkPipelineOptions, isPipeline, OPTION_KEYS, type Pipeline, pipelineOf } from './pipeline';

/* What `forkJoinPipe` is made of, for RxJS and for Ix. */

/**
 * The options of `forkJoinPipe`: those of `pipeline.with`, and those for a source that can't be paused.
 *
 * @example
 * ```ts
 * readings.pipe(forkJoinPipe((values) => values.map(calibrate), { pool, overflow: 'dropOldest' }));
 * ```
 */
export interface PipeOptions extends PipelineOptions, BufferOptions {}

/** What `build` gives, to have values of type `R` emitted. */
export type Built<R> = Pipeline<R> | PromiseLike<R>;

const PIPE_KEYS = [...OPTION_KEYS, 'bufferSize', 'overflow'];

export interface Piping extends InputSettings {
  /** Calls the user's function with a pipeline of this source. Throws what that throws. */
  build(source: StreamSource): Built<unknown>;
}

export function pipingOf(build: unknown, options: PipeOptions): Piping {
  if (typeof build !== 'function') throw wrongType('The function given to forkJoinPipe', 'a function', build);
  const input = inputSettings('forkJoinPipe', options, PIPE_KEYS);
  checkPipelineOptions(options, input.caller, PIPE_KEYS);
  const own = Object.fromEntries(Object.entries(options).filter(([key]) => OPTION_KEYS.includes(key)));
  return {
    ...input,
    build(source) {
      const built = (build as (values: Pipeline<unknown>) => unknown)(pipelineOf(source).with(own));
      if (isPipeline(built) || isThenable(built)) return built;
      const expected = 'a pipeline, or the promise of an end such as count()';
      throw wrongType('What the function given to forkJoinPipe returns', expected, built);
    },
  };
}
