import { commonPool, directExecutor, LinkedTransferQueue, setDefaultExecutor } from 'forkjoin-rx';
import {
  forkJoinFilter,
  forkJoinFlatMap,
  forkJoinMap,
  forkJoinReduce,
  pullFrom,
  transferTo,
} from 'forkjoin-rx/rxjs';
import type { Observable } from 'rxjs';
import { add, digits, label, load, pad, pages, round, typeOf } from './support';

declare const flag: boolean;
const numbers = pullFrom([1, 2, 3]);

typeOf(numbers).is<Observable<number>>();
typeOf(pullFrom(new LinkedTransferQueue<Date>())).is<Observable<Date>>();
// @ts-expect-error A promise can't be pulled from.
pullFrom(Promise.resolve(1));

typeOf(numbers.pipe(forkJoinMap(label))).is<Observable<string>>();
typeOf(numbers.pipe(forkJoinMap(load, { pool: commonPool() }))).is<Observable<{ id: number }>>();
typeOf(
  numbers.pipe(
    forkJoinMap((value) => value * 2),
    forkJoinMap((value) => [value]),
  ),
).is<Observable<number[]>>();
typeOf(numbers.pipe(forkJoinMap(round))).is<Observable<string>>();
typeOf(numbers.pipe(forkJoinMap(round, { args: [2] }))).is<Observable<string>>();
typeOf(numbers.pipe(forkJoinMap(pad, { args: [8, 'left'] }))).is<Observable<string>>();
typeOf(numbers.pipe(forkJoinMap((value, factor) => value * factor, { args: [2] }))).is<Observable<number>>();
typeOf(numbers.pipe(forkJoinMap(label, { settled: false }))).is<Observable<string>>();
typeOf(numbers.pipe(forkJoinMap(label, { settled: true }))).is<Observable<PromiseSettledResult<string>>>();
typeOf(numbers.pipe(forkJoinMap(round, { args: [2], settled: true }))).is<
  Observable<PromiseSettledResult<string>>
>();
typeOf(numbers.pipe(forkJoinMap(label, { settled: flag }))).is<
  Observable<string | PromiseSettledResult<string>>
>();
// @ts-expect-error The task takes numbers.
pullFrom(['a']).pipe(forkJoinMap(label));
// @ts-expect-error RxJS does not await a value.
pullFrom([Promise.resolve(1)]).pipe(forkJoinMap(label));
// @ts-expect-error The task needs args.
forkJoinMap(pad);
// @ts-expect-error One of the args is missing.
forkJoinMap(pad, { args: [8] });
// @ts-expect-error One of the args is of the wrong type.
forkJoinMap(pad, { args: [8, 'middle'] });
// @ts-expect-error The task takes no args.
forkJoinMap(label, { args: [1] });
// @ts-expect-error A generator is refused.
forkJoinMap(digits);
// @ts-expect-error There is no such option.
forkJoinMap(label, { batchSize: 8 });

typeOf(numbers.pipe(forkJoinFilter((value) => value > 1))).is<Observable<number>>();
typeOf(numbers.pipe(forkJoinFilter(async (value, least) => value > least, { args: [1] }))).is<
  Observable<number>
>();
typeOf(numbers.pipe(forkJoinFilter(label, { settled: true }))).is<Observable<PromiseSettledResult<number>>>();
// @ts-expect-error A generator is refused.
forkJoinFilter(digits);

typeOf(numbers.pipe(forkJoinFlatMap(digits))).is<Observable<string>>();
typeOf(numbers.pipe(forkJoinFlatMap(pages, { args: [10] }))).is<Observable<number[]>>();
typeOf(numbers.pipe(forkJoinFlatMap(digits, { settled: true }))).is<
  Observable<PromiseSettledResult<string>>
>();
typeOf(numbers.pipe(forkJoinFlatMap((value) => [value]))).is<Observable<number>>();
typeOf(numbers.pipe(forkJoinFlatMap(async (value) => new Set([`${value}`])))).is<Observable<string>>();
typeOf(
  numbers.pipe(forkJoinFlatMap((value, length) => new Uint8Array(length).fill(value), { args: [2] })),
).is<Observable<number>>();
// @ts-expect-error A number has no elements.
forkJoinFlatMap((value: number) => value);

typeOf(numbers.pipe(forkJoinReduce(add, 0))).is<Observable<number>>();
typeOf(numbers.pipe(forkJoinReduce((a, b) => a + b, 0))).is<Observable<number>>();
typeOf(numbers.pipe(forkJoinReduce(async (a, b, modulus) => (a * b) % modulus, 1, { args: [7] }))).is<
  Observable<number>
>();
typeOf(pullFrom([[1]]).pipe(forkJoinReduce((a: number[], b: number[]) => a.concat(b), []))).is<
  Observable<number[]>
>();
typeOf(numbers.pipe(forkJoinReduce(add))).is<Observable<number>>();
typeOf(numbers.pipe(forkJoinReduce((a, b) => a + b))).is<Observable<number>>();
// @ts-expect-error Options come only after a seed.
forkJoinReduce(add, { concurrency: 1 });
// @ts-expect-error The seed is combined like any value.
forkJoinReduce(add, 'zero');
// @ts-expect-error A generator is refused.
forkJoinReduce(pages, 0);
// @ts-expect-error A reduction has one outcome.
forkJoinReduce(add, 0, { settled: true });

typeOf(numbers.pipe(transferTo(new LinkedTransferQueue<number>()))).is<Observable<number>>();
typeOf(numbers.pipe(transferTo(new LinkedTransferQueue<number | string>()))).is<Observable<number>>();
// @ts-expect-error The queue takes strings.
numbers.pipe(transferTo(new LinkedTransferQueue<string>()));

setDefaultExecutor(directExecutor());
setDefaultExecutor(undefined);
typeOf(directExecutor().invoke(label, 1)).is<Promise<string>>();
typeOf(numbers.pipe(forkJoinMap(label, { pool: directExecutor() }))).is<Observable<string>>();
// @ts-expect-error It takes the executor, not the function that makes one.
setDefaultExecutor(directExecutor);
