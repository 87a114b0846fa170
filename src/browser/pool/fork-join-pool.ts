import type { ForkJoinPool as Real } from '../../pool/fork-join-pool';
import { unavailable } from '../platform/unavailable';

/** `commonPool()` makes one too, and so does an operator that has no executor. */
export const ForkJoinPool = class ForkJoinPool {
  constructor() {
    unavailable(
      'A ForkJoinPool, the common pool included,',
      "Make a WebWorkerExecutor of 'forkjoin-rx/web', and give it to each operator as pool, or to setDefaultExecutor.",
    );
  }
} as typeof Real;
