import type { LaneSink } from '../flow/executor';
import { yieldsOf } from '../task/definition/yields';

/** For `forkJoinFlatMap`. A server gives each result whole, and `sink` gets its elements as yields. */
export function elementsTo(sink: LaneSink, taskName: string): LaneSink {
  return {
    resolve(key, result) {
      try {
        // What was stored is plain data, and so no async iterable.
        const iterator = yieldsOf(result, taskName).iterator as Iterator<unknown>;
        for (let step = iterator.next(); !step.done; step = iterator.next()) sink.yield(key, step.value, 1);
      } catch (error) {
        return sink.reject(key, error);
      }
      sink.resolve(key, undefined, 0);
    },
    reject: (key, error) => sink.reject(key, error),
    yield: (key, value, cost) => sink.yield(key, value, cost),
    flush: () => sink.flush(),
    abort: (error) => sink.abort(error),
  };
}
