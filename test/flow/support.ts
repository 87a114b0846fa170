import { setImmediate as turn, setTimeout as sleep } from 'node:timers/promises';
import { type Executor, ForkJoinPool } from 'forkjoin-rx';
import * as ixOperators from 'forkjoin-rx/ix';
import * as rxOperators from 'forkjoin-rx/rxjs';
import { Subject, takeUntil, type Observable } from 'rxjs';
import tasks from './tasks.js';

export { tasks };

const probes: Probe[] = [];

/** A pool of two for the tests of one file. Closing it also shows that no stream was left open. */
export function usePool() {
  const pool = new ForkJoinPool({ parallelism: 2 });
  // A test that fails must not leave the workers blocked for those after it.
  afterEach(() => probes.splice(0).forEach((probe) => probe.release()));
  afterAll(() => pool.close());
  return pool;
}

export const range = (length: number) => Array.from({ length }, (_, index) => index);

export async function until(condition: () => boolean) {
  while (!condition()) await sleep(1);
}

/** Gives whatever could still move the chance to, before a test asserts that it has not. */
export async function letRun(pool?: Executor) {
  for (let round = 0; round < 3; round++) {
    await pool?.invoke(tasks.identity, 0);
    await turn();
  }
}

/** What a test shares with its tasks. */
export class Probe {
  readonly words = new Int32Array(new SharedArrayBuffer(32));

  constructor() {
    probes.push(this);
  }

  get started() {
    return Atomics.load(this.words, tasks.STARTED);
  }
  get finished() {
    return Atomics.load(this.words, tasks.FINISHED);
  }
  get yielded() {
    return Atomics.load(this.words, tasks.YIELDED);
  }
  get running() {
    return Atomics.load(this.words, tasks.RUNNING);
  }

  release() {
    Atomics.store(this.words, tasks.RELEASED, 1);
    Atomics.notify(this.words, tasks.RELEASED);
  }
}

/** Counts from 0, and records what is done to it. */
export class Counter implements Iterable<number> {
  pulled = 0;
  returned = 0;

  constructor(private readonly limit = Infinity) {}

  [Symbol.iterator](): Iterator<number> {
    return {
      next: () => (this.pulled < this.limit ? { value: this.pulled++ } : { done: true, value: undefined }),
      return: () => {
        this.returned++;
        return { done: true, value: undefined };
      },
    };
  }
}

export function* failAfter<T>(values: T[], error: unknown) {
  yield* values;
  throw error;
}

export interface Run {
  readonly values: unknown[];
  /** Never rejects. */
  readonly ended: Promise<{ values: unknown[]; error?: Error }>;
  stop(): void;
}

type Listener = (value: never, run: Run) => void;

function createRun(stop: () => void) {
  const values: unknown[] = [];
  let complete!: () => void;
  let fail!: (error: Error) => void;
  const ended: Run['ended'] = new Promise((resolve) => {
    complete = () => resolve({ values });
    fail = (error) => resolve({ values, error });
  });
  return { run: { values, ended, stop }, complete, fail };
}

/** Consumes an AsyncIterable as fast as it can. */
export function iterate(stream: AsyncIterable<unknown>, listener?: Listener): Run {
  const iterator = stream[Symbol.asyncIterator]();
  const { run, complete, fail } = createRun(() => void iterator.return!());
  (async () => {
    for await (const value of { [Symbol.asyncIterator]: () => iterator }) {
      run.values.push(value);
      listener?.(value as never, run);
    }
  })().then(complete, fail);
  return run;
}

export function observe(stream: Observable<unknown>, listener?: Listener): Run {
  const stopped = new Subject<void>();
  const { run, complete, fail } = createRun(() => stopped.next());
  stream.pipe(takeUntil(stopped)).subscribe({
    next(value) {
      run.values.push(value);
      listener?.(value as never, run);
    },
    error: fail,
    complete,
  });
  return run;
}

/** The two sets of operators behind one shape, so that a test is written once. */
export const flavours = [
  { name: 'RxJS', ...rxOperators, run: observe },
  {
    name: 'Ix',
    ...(ixOperators as unknown as typeof rxOperators),
    run: iterate as unknown as typeof observe,
  },
];
