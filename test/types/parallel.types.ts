import { LinkedTransferQueue } from 'forkjoin-rx';
import * as ix from 'forkjoin-rx/ix';
import {
  allOf,
  type BadRecordError,
  type Collector,
  counting,
  groupingBy,
  parallel,
  type Pipeline,
  summarizing,
  summing,
  toList,
  top,
  toSet,
} from 'forkjoin-rx/parallel';
import * as rx from 'forkjoin-rx/rxjs';
import type { AsyncIterableX } from 'ix/asynciterable';
import type { Observable } from 'rxjs';
import { add, digits, label, load, pad, pages, round, typeOf } from './support';

interface Order {
  country: string;
  amount: number;
  placed: Date;
}
type Summary = { count: number; sum: number; min: number; max: number; mean: number };

declare const orders: Pipeline<Order>;
declare const mixed: Pipeline<string | number>;
const numbers = parallel.range(0, 9);

// Sources
typeOf(numbers).is<Pipeline<number>>();
typeOf(parallel(['a'])).is<Pipeline<string>>();
typeOf(parallel([Promise.resolve(1)])).is<Pipeline<number>>();
typeOf(parallel(new Float32Array(1))).is<Pipeline<number>>();
typeOf(parallel(new BigInt64Array(1))).is<Pipeline<bigint>>();
typeOf(parallel(new LinkedTransferQueue<Date>())).is<Pipeline<Date>>();
typeOf(parallel(orders)).is<Pipeline<Order>>();
typeOf(rx.pullFrom(orders)).is<Observable<Order>>();
// @ts-expect-error A promise is no source.
parallel(Promise.resolve([1]));
export const wider: Pipeline<{ country: string }> = orders;

// Steps
typeOf(numbers.map(label)).is<Pipeline<string>>();
typeOf(numbers.map(load)).is<Pipeline<{ id: number }>>();
typeOf(numbers.map(pad, 3, 'left')).is<Pipeline<string>>();
typeOf(numbers.map(round)).is<Pipeline<string>>();
typeOf(numbers.map(round, 2)).is<Pipeline<string>>();
typeOf(numbers.map((value, names) => names[value], ['a'])).is<Pipeline<string>>();
typeOf(numbers.map((value) => (value ? Promise.resolve('a') : 1))).is<Pipeline<string | 1>>();
// @ts-expect-error An argument is missing.
numbers.map(pad, 3);
// @ts-expect-error An argument has the wrong type.
numbers.map(pad, 3, 'up');
// @ts-expect-error There is no index.
numbers.map((value: number, index: number) => value + index);
// @ts-expect-error The task takes numbers.
orders.map(label);
typeOf(mixed.filter((value): value is string => value !== 1)).is<Pipeline<string>>();
typeOf(mixed.filter((value) => typeof value === 'number')).is<Pipeline<number>>();
typeOf(orders.filter(async (order, least) => order.amount > least, 5)).is<Pipeline<Order>>();
typeOf(numbers.flatMap(digits)).is<Pipeline<string>>();
typeOf(numbers.flatMap(pages, 10)).is<Pipeline<number[]>>();
typeOf(numbers.flatMap(async (value) => new Set([value]))).is<Pipeline<number>>();
typeOf(numbers.flatMap((value) => (value ? [Promise.resolve(value)] : []))).is<Pipeline<number>>();
// @ts-expect-error A number is not iterable.
numbers.flatMap((value) => value);
typeOf(orders.batch(2).take(1).with({ ordered: false })).is<Pipeline<Order[]>>();
numbers.with({ onProgress: ({ total }) => typeOf(total).is<number | undefined>() });
// @ts-expect-error There is no such option.
numbers.with({ highWaterMark: 1 });

// Ends
typeOf(orders.toArray()).is<Promise<Order[]>>();
typeOf(orders.count()).is<Promise<number>>();
typeOf(numbers.forEach(pad, 1, 'left')).is<Promise<void>>();
typeOf(orders.find((order, country) => order.country === country, 'se')).is<Promise<Order | undefined>>();
typeOf(mixed.find((value) => typeof value === 'string')).is<Promise<string | undefined>>();
typeOf(orders.some((order) => order.amount)).is<Promise<boolean>>();
typeOf(orders.every(async (order) => order.amount)).is<Promise<boolean>>();
typeOf(numbers.reduce(add)).is<Promise<number>>();
typeOf(numbers.reduce(async (a, b) => a + b, 0)).is<Promise<number>>();
// @ts-expect-error The seed is of the values' type.
void numbers.reduce(add, '');

// Built-in collectors
typeOf(orders.collect(counting())).is<Promise<number>>();
typeOf(numbers.collect(summing())).is<Promise<number>>();
typeOf(orders.collect(summing((order) => order.amount))).is<Promise<number>>();
typeOf(orders.collect(summarizing((order) => order.amount))).is<Promise<Summary>>();
typeOf(orders.collect(toList())).is<Promise<Order[]>>();
typeOf(orders.collect(toSet())).is<Promise<Set<Order>>>();
typeOf(orders.collect(toSet((order) => order.country))).is<Promise<Set<string>>>();
typeOf(numbers.collect(top(3))).is<Promise<number[]>>();
typeOf(orders.collect(top(3, (order) => order.placed))).is<Promise<Order[]>>();
typeOf(numbers.collect(groupingBy(label))).is<Promise<Map<string, number[]>>>();
typeOf(orders.collect(groupingBy((order) => order.country))).is<Promise<Map<string, Order[]>>>();
// @ts-expect-error Orders are no numbers.
void orders.collect(summing());
// @ts-expect-error A country is no number.
void orders.collect(summing((order) => order.country));

// Custom collectors
typeOf(
  orders.collect({ create: () => 0, add: (sum, order) => sum + order.amount, merge: (a, b) => a + b }),
).is<Promise<number>>();
typeOf(
  orders.collect({
    create() {
      return new Set<string>();
    },
    add(seen, order) {
      return seen.add(order.country);
    },
    merge: (left, right) => new Set([...left, ...right]),
    finish: (seen) => [...seen],
  }),
).is<Promise<string[]>>();
declare const longest: Collector<string, string>;
typeOf(parallel(['a']).collect(longest)).is<Promise<string>>();
// @ts-expect-error It collects strings.
void numbers.collect(longest);
void numbers.collect({
  create: (): number[] => [],
  // @ts-expect-error It must give the accumulator.
  add: (all, value) => all.push(value),
  merge: (all) => all,
});

// Nested collectors
typeOf(
  orders.collect(
    groupingBy(
      (order) => order.country,
      summing((order) => order.amount),
    ),
  ),
).is<Promise<Map<string, number>>>();
typeOf(orders.collect(groupingBy((order) => order.country, toList()))).is<Promise<Map<string, Order[]>>>();
typeOf(
  orders.collect(
    groupingBy(
      (order) => order.country,
      groupingBy(
        (order) => order.amount,
        top(1, (order) => order.placed),
      ),
    ),
  ),
).is<Promise<Map<string, Map<number, Order[]>>>>();
typeOf(
  orders.collect(
    groupingBy((order) => order.country, {
      create: () => 0,
      add: (sum, order) => sum + order.amount,
      merge: (a, b) => a + b,
    }),
  ),
).is<Promise<Map<string, number>>>();
typeOf(
  orders.collect(
    groupingBy((order) => order.country, {
      create: () => 0,
      add: (sum, order) => sum + order.amount,
      merge: (a, b) => a + b,
      finish: (sum) => sum.toFixed(),
    }),
  ),
).is<Promise<Map<string, string>>>();
typeOf(
  numbers.collect(allOf({ count: counting(), sum: summing(), all: toList(), best: top(3), set: toSet() })),
).is<Promise<{ count: number; sum: number; all: number[]; best: number[]; set: Set<number> }>>();
typeOf(
  orders.collect(
    allOf({
      by: groupingBy((order) => order.country, counting()),
      inner: allOf({ sum: summing((order) => order.amount), all: toList() }),
    }),
  ),
).is<Promise<{ by: Map<string, number>; inner: { sum: number; all: Order[] } }>>();
typeOf(parallel(['a']).collect(allOf({ longest, count: counting() }))).is<
  Promise<{ longest: string; count: number }>
>();
typeOf(
  orders.collect(
    groupingBy(
      (order) => order.country,
      allOf({
        sum: summing((order) => order.amount),
        latest: top(3, (order) => order.placed),
        all: toList(),
        plain: { create: () => 0, add: (sum, order) => sum + order.amount, merge: (a, b) => a + b },
        finished: {
          create: () => 0,
          add: (sum, order) => sum + order.amount,
          merge: (a, b) => a + b,
          finish: (sum) => sum.toFixed(),
        },
      }),
    ),
  ),
).is<Promise<Map<string, { sum: number; latest: Order[]; all: Order[]; plain: number; finished: string }>>>();
// @ts-expect-error Orders are no numbers.
void orders.collect(allOf({ sum: summing() }));
// @ts-expect-error A member is no collector.
void orders.collect(allOf({ sum: 1 }));
// @ts-expect-error The result is not what is expected of it.
export const wrong: Promise<string> = orders.collect(counting());
export const annotated: Promise<Map<string, number>> = orders.collect(
  groupingBy((order) => order.country, counting()),
);

// Sorting
typeOf(parallel.sort(new Float64Array(1))).is<Promise<Float64Array<ArrayBuffer>>>();
typeOf(parallel.sort(new BigInt64Array(1), {})).is<Promise<BigInt64Array<ArrayBuffer>>>();
// @ts-expect-error An array is not typed.
void parallel.sort([1]);

// In a pipe
declare const observed: Observable<Order>;
declare const pulled: AsyncIterableX<Order>;
typeOf(observed.pipe(rx.forkJoinPipe((all) => all.map((order) => order.country)))).is<Observable<string>>();
typeOf(observed.pipe(rx.forkJoinPipe((all) => all.toArray(), { overflow: 'dropOldest' }))).is<
  Observable<Order[]>
>();
typeOf(
  observed.pipe(rx.forkJoinPipe((all) => all.collect(groupingBy((order) => order.country, counting())))),
).is<Observable<Map<string, number>>>();
typeOf(pulled.pipe(ix.forkJoinPipe((all) => all.batch(2)))).is<AsyncIterableX<Order[]>>();
typeOf(pulled.pipe(ix.forkJoinPipe((all) => all.collect(summing((order) => order.amount))))).is<
  AsyncIterableX<number>
>();
typeOf(
  pulled.pipe(
    ix.forkJoinPipe((all) => all.map((order) => order.amount)),
    ix.forkJoinPipe((all) => all.map(label)),
  ),
).is<AsyncIterableX<string>>();
// @ts-expect-error The function must give a pipeline or a promise.
observed.pipe(rx.forkJoinPipe(() => 1));

// A collector that is made apart from its pipeline
const totals = allOf({ sum: summing((order: Order) => order.amount), count: counting() });
typeOf(orders.collect(totals)).is<Promise<{ sum: number; count: number }>>();
// @ts-expect-error It collects orders.
void numbers.collect(totals);
const byCountry = groupingBy((order: Order) => order.country, counting());
typeOf(orders.collect(byCountry)).is<Promise<Map<string, number>>>();

// Files
typeOf(parallel.lines('a')).is<Pipeline<string>>();
typeOf(parallel.lines([new URL('file:///a'), 'b', new Blob([])], { encoding: 'latin1' })).is<
  Pipeline<string>
>();
typeOf(parallel.lines(process.stdin)).is<Pipeline<string>>();
typeOf(parallel.lines(new Response('').body!)).is<Pipeline<string>>();
typeOf(parallel.ndjson('a')).is<Pipeline<unknown>>();
typeOf(parallel.ndjson<Order>('a')).is<Pipeline<Order>>();
typeOf(parallel.csv('a')).is<Pipeline<Record<string, string>>>();
typeOf(parallel.csv('a', { header: true, delimiter: ';', skipRows: 1 })).is<
  Pipeline<Record<string, string>>
>();
typeOf(parallel.csv('a', { header: false })).is<Pipeline<string[]>>();
typeOf(parallel.csv('a', { header: ['x', 'y'] })).is<Pipeline<Record<'x' | 'y', string>>>();
typeOf(parallel.csv<{ x: string }>('a', { delimiter: ';' })).is<Pipeline<{ x: string }>>();
typeOf(parallel.chunks('a').map((chunk) => chunk.toString('latin1'))).is<Pipeline<string>>();
typeOf(parallel.lines('a').writeLines('b')).is<Promise<number>>();
typeOf(parallel.lines('a').writeLines(new URL('file:///b'))).is<Promise<number>>();
typeOf(parallel.lines('a').writeLines(process.stdout)).is<Promise<number>>();
typeOf(parallel(['a', 'b'] as const).writeLines('b')).is<Promise<number>>();
declare const badRecord: BadRecordError;
typeOf<BadRecordError['code']>(badRecord.code).is<'ERR_BAD_RECORD'>();
typeOf(badRecord.path).is<string | undefined>();
typeOf(badRecord.line).is<number>();
// @ts-expect-error Only strings are written.
void numbers.writeLines('b');
// @ts-expect-error Nor are values that may not be strings.
void mixed.writeLines('b');
// @ts-expect-error Bytes in memory go in a Blob.
parallel.lines(new Uint8Array(1));
// @ts-expect-error Only CSV has a delimiter.
parallel.ndjson('a', { delimiter: ';' });
// @ts-expect-error Chunks are not decoded.
parallel.chunks('a', { encoding: 'latin1' });
