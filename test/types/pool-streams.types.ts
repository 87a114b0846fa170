import { commonPool } from 'forkjoin-rx';
import { digits, label, load, pad, pages, typeOf } from './support';

const pool = commonPool();

typeOf(pool.map([1], label)).is<AsyncIterableIterator<string>>();
typeOf(pool.map(new Set([1]), load)).is<AsyncIterableIterator<{ id: number }>>();
typeOf(pool.map([1], (value) => value * 2)).is<AsyncIterableIterator<number>>();
typeOf(pool.map([1], pad, { args: [8, 'left'] })).is<AsyncIterableIterator<string>>();
typeOf(pool.map([1], label, { settled: true })).is<AsyncIterableIterator<PromiseSettledResult<string>>>();
typeOf(pool.map([Promise.resolve(1)], label)).is<AsyncIterableIterator<string>>();
typeOf(pool.map([1, Promise.resolve(2)], (value) => [value])).is<AsyncIterableIterator<number[]>>();
// @ts-expect-error The task needs args.
pool.map([1], pad);
// @ts-expect-error A generator is refused.
pool.map([1], digits);

typeOf(pool.stream(digits, [1])).is<AsyncIterableIterator<string>>();
typeOf(pool.stream(pages, [1, 10], { highWaterMark: 2 })).is<AsyncIterableIterator<number[]>>();
// @ts-expect-error An argument is missing.
pool.stream(pages, [1]);
// @ts-expect-error A generator is required.
pool.stream(label, [1]);
