import { ignore } from '../promises';
import { useInWorker } from '../task/current-worker';
import type { TaskDefinition } from '../task/definition/definition';
import type { Dispatcher } from './dispatcher';
import { DirectJob } from './jobs/job';
import type { Lifecycle } from './lifecycle';
import { Waiters } from './waiters';
import type { Engine as RealEngine } from './engine';

/** What a `ForkJoinPool` uses of its engine. */
export interface PoolEngine extends Pick<
  RealEngine,
  'call' | 'broadcast' | 'openLane' | 'checkOpen' | 'checkRoom' | 'recycle' | 'startTrace'
> {
  readonly dispatcher?: Dispatcher;
  readonly lifecycle: Pick<
    Lifecycle,
    | 'outstanding'
    | 'utilization'
    | 'isShutdown'
    | 'isTerminated'
    | 'quiescence'
    | 'termination'
    | 'shutdown'
    | 'shutdownNow'
  >;
}

/**
 * Takes the place of `./engine` in the workers' bundle. A task's module may make a pool as it loads, but a worker
 * may not use one, and so need not load the code that would run it.
 */
export class Engine implements PoolEngine {
  readonly lifecycle = new UnusedLifecycle();

  call<R>(task: TaskDefinition): DirectJob<R> {
    const job = new DirectJob<R>({ shutdownReason: undefined, cancel: ignore }, task.name, Infinity);
    job.reject(0, useInWorker('A pool'));
    return job;
  }

  broadcast(): never {
    this.checkOpen();
  }

  openLane(): never {
    this.checkOpen();
  }

  checkRoom(): never {
    this.checkOpen();
  }

  recycle(): never {
    this.checkOpen();
  }

  startTrace(): never {
    this.checkOpen();
  }

  checkOpen(): never {
    throw useInWorker('A pool');
  }
}

class UnusedLifecycle {
  readonly outstanding = 0;
  readonly utilization = 0;
  isShutdown = false;
  isTerminated = false;
  readonly quiescence = new Waiters();
  readonly termination = new Waiters();

  shutdown(): void {
    this.isShutdown = this.isTerminated = true;
    this.termination.release();
  }

  shutdownNow(): void {
    this.shutdown();
  }
}
