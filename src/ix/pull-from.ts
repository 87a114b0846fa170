import type { AsyncIterableX } from 'ix/asynciterable/asynciterablex';
import { checkSource } from '../flow/iteration/reader';
import { FlowIterable } from './operator';

/**
 * Creates a stream from a queue, Iterable, AsyncIterable or Node stream, pulling only on demand. Unlike with
 * Ix's `from`, leaving or aborting while it waits for a queue loses no element.
 *
 * @example
 * ```ts
 * for await (const block of pullFrom(createReadStream(path)).pipe(forkJoinMap(compress))) console.log(block);
 * ```
 */
export function pullFrom<T>(source: AsyncIterable<T> | Iterable<T>): AsyncIterableX<T> {
  checkSource('pullFrom', source);
  return new FlowIterable(source);
}
