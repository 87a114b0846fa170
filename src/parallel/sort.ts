import { onAbort } from '../abort';
import { type Executor, openLane } from '../flow/executor';
import { checkOptions, wrongType } from '../options';
import { copyBytes } from '../platform/values';
import { defaultExecutor } from '../pool/common-pool';
import { ignore } from '../promises';
import { checkPipelineOptions } from './pipeline';
import { isTypedArray, type TypedArray } from './plan/piece';
import type { SortShape } from './plan/shape';
import { type SortOrder, SORT } from './sorting/sorting-task';
import { composite } from './running/compose';

/** The options of `parallel.sort`. */
export interface SortOptions {
  /** Where it runs. The default is what `setDefaultExecutor` was given, or else `commonPool()`. */
  readonly pool?: Executor;
  /** Rejects the sort at once with the signal's reason, and leaves the array as it was. */
  readonly signal?: AbortSignal;
}

/** A shorter array is sorted sooner than shared memory is made for it. */
const SHORTEST_SHARED = 8192;
const SHAPE = JSON.stringify({ source: 'sort' } satisfies SortShape);

/** Workers sort a copy, so that neither a cancellation nor a crash can leave the array with elements missing. */
export function sort<A>(array: A, options: SortOptions = {}): Promise<A> {
  if (!isTypedArray(array)) throw wrongType('The array given to parallel.sort', 'a typed array', array);
  checkOptions(options, 'parallel.sort', ['pool', 'signal']);
  checkPipelineOptions(options, 'parallel.sort');
  return sortedBytes(array, options).then((sorted) => {
    if (sorted.length !== array.byteLength)
      throw new TypeError('The array given to parallel.sort was detached or resized before the sort ended.');
    copyBytes(sorted, bytesOf(array), 0);
    return array;
  });
}

async function sortedBytes(array: TypedArray, { pool, signal }: SortOptions): Promise<Uint8Array> {
  if (signal?.aborted) throw signal.reason;
  const executor = pool ?? defaultExecutor();
  const { byteLength } = array;
  const shares = executor.steals === true && array.length >= SHORTEST_SHARED;
  const bytes = new Uint8Array(shares ? new SharedArrayBuffer(byteLength) : new ArrayBuffer(byteLength));
  copyBytes(bytesOf(array), bytes, 0);
  const type = (array as unknown as Uint8Array)[Symbol.toStringTag];
  const order = { type, bytes, workers: shares ? executor.parallelism : 1 };
  return (await callOnce(executor, order, signal)) as Uint8Array;
}

function bytesOf({ buffer, byteOffset, byteLength }: TypedArray): Uint8Array {
  return new Uint8Array(buffer, byteOffset, byteLength);
}

/** As `invoke`, with a signal, on any executor. */
function callOnce(executor: Executor, order: SortOrder, signal: AbortSignal | undefined): Promise<unknown> {
  let end = ignore;
  return new Promise((resolve, reject) => {
    const task = composite(SHAPE, [], SORT);
    const lane = executor[openLane](
      { task, mode: 'map', args: [], concurrency: 1, timeout: Infinity, allowance: 1 },
      {
        resolve: (_key, sorted) => resolve(sorted),
        reject: (_key, error) => reject(error),
        yield: ignore,
        flush: ignore,
        abort: reject,
      },
    );
    const stopWatching = signal && onAbort(signal, () => reject(signal.reason));
    end = () => {
      stopWatching?.();
      lane.close();
    };
    lane.send(0, order);
    lane.run?.();
  }).finally(() => end());
}
