import { type Executor, type Lane, type LaneSink, type LaneSpec, openLane } from '../flow/executor';
import { ignore } from '../promises';
import { type NotGenerator, valueTaskOf } from '../task/definition/definition';
import { DirectLane } from './direct-lane';

class DirectExecutor implements Executor {
  readonly parallelism = 1;
  readonly isSynchronous = true;

  invoke<A extends unknown[], R>(
    task: ((...args: A) => R) & NotGenerator<R>,
    ...args: A
  ): Promise<Awaited<R>> {
    return new Promise((resolve, reject) => {
      const definition = valueTaskOf(task, 'invoke');
      const lane = new DirectLane(
        { task: definition, mode: 'call', args: [], concurrency: 1, timeout: Infinity, allowance: 1 },
        {
          resolve: (_key, value) => resolve(value as Awaited<R>),
          reject: (_key, error) => reject(error),
          yield: ignore,
          flush: ignore,
          abort: reject,
        },
      );
      lane.send(0, args);
      lane.run();
    });
  }

  [openLane](spec: LaneSpec, sink: LaneSink): Lane {
    return new DirectLane(spec, sink);
  }
}

/**
 * An executor that runs tasks on the calling thread, for marble tests, mocks, coverage and debugging. Under RxJS
 * a synchronous task's result is emitted synchronously. It copies values and rebuilds inline functions from their
 * text, so what a pool would refuse fails here too. It starts no thread, and needs no closing.
 *
 * @example
 * ```ts
 * of(1, 2).pipe(forkJoinMap(square, { pool: directExecutor() })).subscribe(console.log); // 1, 4, at once
 * ```
 */
export function directExecutor(): Executor {
  return new DirectExecutor();
}
