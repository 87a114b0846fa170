import { checkSource, createReader, type Source } from '../flow/iteration/reader';
import { repairPipe } from '../flow/iteration/repairs';
import { checkCount } from '../options';
import type { StreamSource } from './caller/description';
import { type FileSources, fileSources } from './file-sources';
import { type Pipeline, pipelineOf } from './pipeline';
import { isTypedArray } from './plan/piece';
import { sort, type SortOptions } from './sort';

/** The type of {@link parallel}. */
interface Parallel extends FileSources {
  /** The values of an array, a typed array, or whatever `pullFrom` takes. A promise among them is awaited. */
  <T>(source: Iterable<T> | AsyncIterable<T>): Pipeline<Awaited<T>>;
  /** The integers from `start` up to `end`, which is left out. */
  range(start: number, end: number): Pipeline<number>;
  /** Sorts a typed array in place, to the same order as its own `sort()`, and resolves to it. */
  sort<A extends ArrayBufferView & ArrayLike<number | bigint>>(array: A, options?: SortOptions): Promise<A>;
}

export function streamOf(source: Source<unknown>): StreamSource {
  return {
    kind: 'stream',
    array: Array.isArray(source) ? source : undefined,
    read(stage, options) {
      repairPipe(source);
      return createReader(source, stage, options);
    },
  };
}

function from(source: Source<unknown>): Pipeline<never> {
  if (isTypedArray(source)) return pipelineOf({ kind: 'typed', array: source });
  checkSource('parallel', source);
  return pipelineOf(streamOf(source));
}

function range(start: number, end: number): Pipeline<number> {
  const { MIN_SAFE_INTEGER, MAX_SAFE_INTEGER } = Number;
  checkCount('The start of range', start ?? null, MIN_SAFE_INTEGER, MAX_SAFE_INTEGER);
  checkCount('The end of range', end ?? null, MIN_SAFE_INTEGER, MAX_SAFE_INTEGER);
  // Adding 0 turns -0 into 0.
  return pipelineOf({ kind: 'range', from: start + 0, to: Math.max(start, end) });
}

/**
 * Starts a {@link Pipeline}, whose steps run in the workers and share out their work by stealing.
 *
 * @example
 * ```ts
 * const lengths = await parallel(words).map((word) => word.length).toArray();
 * const primes = await parallel.range(2, 1e7).filter(isPrime).count();
 * ```
 */
export const parallel: Parallel = /* @__PURE__ */ Object.assign(
  // The key names the function. A bundler would rename one that shadowed this constant.
  { parallel: (source: Source<unknown>) => from(source) }.parallel,
  { range, sort },
  fileSources,
);
