import { Observable, type Subscription } from 'rxjs';
import { checkSource, createReader, type Reader } from '../flow/iteration/reader';
import { ignore } from '../promises';
import { Downstream } from './downstream';

/**
 * Creates a stream from a queue, Iterable, AsyncIterable or Node stream, pulling only on demand: it waits
 * whenever the next of this library's operators down the pipe has no room. It also lets the event loop turn
 * every few milliseconds, so even an array may be emitted asynchronously. Unsubscribing while it waits for a
 * queue loses no element.
 *
 * @example
 * ```ts
 * pullFrom(createReadStream(path)).pipe(forkJoinMap(compress)).subscribe(console.log);
 * ```
 */
export function pullFrom<T>(source: AsyncIterable<T> | Iterable<T>): Observable<T> {
  checkSource('pullFrom', source);
  return new Observable<T>((subscriber) =>
    readInto(subscriber, createReader(source, new Downstream(subscriber, source))),
  );
}

export function readInto(subscription: Subscription, reader: Reader): void {
  // Whoever could have heard that the source failed to clean up has unsubscribed.
  subscription.add(() => void reader.stop()?.catch(ignore));
  reader.run();
}
