import {
  type Completer,
  defineCompleter,
  defineTask,
  ForkJoinPool,
  type ForkJoinTask,
  type Job,
  type Task,
} from 'forkjoin-rx';
import { digits, label, load, pad, pages, round, typeOf } from './support';

declare const pool: ForkJoinPool;
declare function sum(data: Float64Array, lo: number, hi: number): number;

// A task and a completer may refer to themselves, with no annotation on the variable.
export const fib = defineTask(__filename, (n: number): number => {
  if (n < 2) return n;
  const left = fib.fork(n - 1);
  return fib(n - 2) + left.join();
});

export const total = defineCompleter(__filename, {
  compute(self: Completer<number>, data: Float64Array, lo: number, hi: number) {
    if (hi - lo <= 1024) return self.complete(sum(data, lo, hi));
    const mid = (lo + hi) >>> 1;
    self.setPendingCount(2);
    self.fork(total, data, lo, mid);
    self.fork(total, data, mid, hi);
    self.tryComplete();
  },
  onCompletion: (self, [left, right]) => left + right,
});

export const crawl = defineTask(__filename, async (depth: number): Promise<number> => {
  const counts = await crawl.invokeAll([[depth - 1]]);
  return counts.length + (await crawl.fork(depth - 1).join());
});

typeOf(fib).is<Task<[n: number], number>>();
typeOf(total).is<Task<[data: Float64Array, lo: number, hi: number], number>>();
typeOf(pad(1, 2, 'left')).is<string>();

typeOf(fib.fork(1)).is<ForkJoinTask<number>>();
typeOf(round.fork(1).join()).is<string>();
typeOf(load.fork(1).join()).is<Promise<{ id: number }>>();
typeOf(fib.fork(1).quietlyJoin()).is<void>();
typeOf(load.fork(1).quietlyJoin()).is<Promise<void>>();
typeOf(fib.fork(1).error).is<unknown>();
// @ts-expect-error The argument is a number.
fib.fork('1');
// @ts-expect-error An argument is missing.
pad.fork(1, 2);

typeOf(label.invokeAll([[1], [2]])).is<string[]>();
typeOf(label.invokeAll([1, 2].map((value) => [value]))).is<string[]>();
typeOf(load.invokeAll([[1]])).is<Promise<{ id: number }[]>>();
// @ts-expect-error Each element is a list of arguments.
label.invokeAll([1, 2]);

const anything = defineTask(__filename, (text: string) => JSON.parse(text));
const failing = defineTask(__filename, (): never => {
  throw new Error();
});
anything.invokeAll([['1']]).map(String);
typeOf(failing.invokeAll([[]])).is<never[]>();

typeOf(pool.invoke(fib, 40)).is<Promise<number>>();
typeOf(pool.invoke(load, 1)).is<Promise<{ id: number }>>();
typeOf(pool.invoke(total, new Float64Array(1), 0, 1)).is<Promise<number>>();
typeOf(pool.invoke((text: string) => text.length, 'a')).is<Promise<number>>();
typeOf(pool.invoke(failing)).is<Promise<never>>();
typeOf(pool.submit(pad, [1, 2, 'left'], { timeout: 1 })).is<Job<string>>();
typeOf(pool.submit(load, [1])).is<Job<{ id: number }>>();
typeOf(pool.submit(() => 1)).is<Job<number>>();
// @ts-expect-error The argument is a number.
pool.invoke(fib, '40');
// @ts-expect-error The side is left or right.
pool.submit(pad, [1, 2, 'up']);
// @ts-expect-error The arguments are missing.
pool.submit(fib);

// @ts-expect-error A generator can't be forked.
digits.fork(1);
// @ts-expect-error Nor can an async one.
pages.invokeAll([[1, 2]]);
// @ts-expect-error A generator has no one result.
pool.invoke(digits, 1);
// @ts-expect-error Nor has an async one.
pool.submit(pages, [1, 2]);

defineCompleter(__filename, {
  compute(self: Completer<number>) {
    // @ts-expect-error The result is a number.
    self.complete('1');
    // @ts-expect-error An argument is missing.
    self.fork(total, new Float64Array(1), 0);
  },
  // @ts-expect-error The result is a number.
  onCompletion: () => 'text',
});
