import { Observable, type OperatorFunction, Subscriber } from 'rxjs';
import { createReader } from '../flow/iteration/reader';
import type { StreamSource } from '../parallel/caller/description';
import type { Pipeline } from '../parallel/pipeline';
import { type Built, type PipeOptions, type Piping, pipingOf } from '../parallel/piping';
import { ignore, isThenable } from '../promises';
import { Downstream, subscribeUnder } from './downstream';
import { Inlet } from './inlet';
import { readInto } from './pull-from';

/**
 * Runs several steps in the pool as one pipeline, so that values don't come back to this thread between them. `build`
 * is called for each subscription. The operator emits the values of the pipeline that it returns, or the one result if it
 * returns the promise of an end.
 *
 * @example
 * ```ts
 * lines.pipe(forkJoinPipe((values) => values.map(parse).filter(isValid).map(score)));
 * ```
 */
export function forkJoinPipe<T, R>(
  build: (values: Pipeline<T>) => Built<R>,
  options: PipeOptions = {},
): OperatorFunction<T, R> {
  const piping = pipingOf(build, options);
  return (source) =>
    new Observable<R>((subscriber) => {
      const downstream = new Downstream(subscriber);
      const built = piping.build(upstreamOf(source, piping, subscriber));
      if (isThenable(built)) {
        const emit = (result: unknown): void => {
          downstream.next(result);
          downstream.complete();
        };
        return void built.then(emit, (error) => downstream.error(error));
      }
      readInto(subscriber, createReader(built, downstream));
    });
}

function upstreamOf<T>(source: Observable<T>, piping: Piping, subscriber: Subscriber<never>): StreamSource {
  return {
    kind: 'stream',
    pushes: true,
    read(stage, _options, leave) {
      const inlet = new Inlet(stage, piping, subscriber);
      inlet.gate.isTimed = stage.gate.isTimed;
      // Made before subscribing, so that a synchronous source can be stopped while it is still emitting.
      const upstream = new Subscriber<T>(inlet);
      // An end has started its own run, which nothing else would stop.
      subscriber.add(() => void leave());
      return {
        hasQueue: false,
        run: () => subscribeUnder(inlet, () => source.subscribe(upstream)),
        setPaused: ignore,
        stop() {
          upstream.unsubscribe();
          inlet.close();
          return undefined;
        },
      };
    },
  };
}
