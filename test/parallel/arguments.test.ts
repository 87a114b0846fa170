import * as ix from 'forkjoin-rx/ix';
import { allOf, groupingBy, parallel, summarizing, summing, top, toSet } from 'forkjoin-rx/parallel';
import * as rx from 'forkjoin-rx/rxjs';

const bad = (value: unknown) => value as never;
const values = parallel.range(0, 3);
const same = <T>(value: T) => value;
const custom = { create: () => 0, add: same, merge: same };

test.each<[string, () => unknown, string, RegExp]>([
  ['a number as a source', () => parallel(bad(5)), 'TypeError', /parallel/],
  ['a promise as a source', () => parallel(bad(Promise.resolve([]))), 'TypeError', /parallel/],
  ['a DataView as a source', () => parallel(bad(new DataView(new ArrayBuffer(1)))), 'TypeError', /parallel/],
  ['a range with no end', () => parallel.range(5, bad(undefined)), 'TypeError', /end of range/],
  ['an infinite range', () => parallel.range(0, Infinity), 'RangeError', /end of range/],
  ['a range from a fraction', () => parallel.range(0.5, 3), 'RangeError', /start of range/],
  ['a batch of 0', () => values.batch(0), 'RangeError', /size of batch/],
  ['a batch of no size', () => values.batch(bad(undefined)), 'TypeError', /size of batch/],
  ['a negative take', () => values.take(-1), 'RangeError', /count of take/],
  ['a take of NaN', () => values.take(NaN), 'RangeError', /count of take/],
  ['a generator given to map', () => values.map(function* () {}), 'TypeError', /map .*generator.*flatMap/],
  ['an unknown option', () => values.with(bad({ concurency: 2 })), 'TypeError', /concurency/],
  ['options that are no object', () => values.with(bad(2)), 'TypeError', /with/],
  ['a concurrency of 0', () => values.with({ concurrency: 0 }), 'RangeError', /concurrency/],
  [
    'a collector that was not called',
    () => values.collect(bad(summing)),
    'TypeError',
    /collector.*counting\(\)/,
  ],
  [
    'a collector with no merge',
    () => values.collect(bad({ ...custom, merge: undefined })),
    'TypeError',
    /merge/,
  ],
  [
    'a finish that is no function',
    () => values.collect(bad({ ...custom, finish: 1 })),
    'TypeError',
    /finish/,
  ],
  ['an async add', () => values.collect(bad({ ...custom, add: async () => 0 })), 'TypeError', /add is async/],
  ['a field name given to summing', () => summing(bad('amount')), 'TypeError', /summing/],
  ['a field name given to summarizing', () => summarizing(bad('amount')), 'TypeError', /summarizing/],
  ['a field name given to toSet', () => toSet(bad('id')), 'TypeError', /toSet/],
  ['a top with no count', () => top(bad(same)), 'TypeError', /count of top/],
  ['a groupingBy with no function', () => groupingBy(bad(undefined)), 'TypeError', /groupingBy/],
  ['a bad collector in groupingBy', () => groupingBy(same, bad(null)), 'TypeError', /groupingBy's collector/],
  ['an array given to allOf', () => allOf(bad([summing()])), 'TypeError', /allOf/],
  ['a bad member of allOf', () => allOf(bad({ total: 1 })), 'TypeError', /allOf's total/],
  ['an array given to sort', () => parallel.sort(bad([2, 1])), 'TypeError', /parallel\.sort.*typed array/],
  [
    'a comparator given to sort',
    () => parallel.sort(new Int8Array(1), bad(same)),
    'TypeError',
    /parallel\.sort/,
  ],
  [
    'an unknown option of sort',
    () => parallel.sort(new Int8Array(1), bad({ ordered: true })),
    'TypeError',
    /ordered/,
  ],
])('%s is refused where it is given, by name', (_title, give, name, message) => {
  expect(give).toThrow(expect.objectContaining({ name, message: expect.stringMatching(message) }));
});

test.each(['map', 'filter', 'flatMap', 'forEach', 'find', 'some', 'every', 'reduce'] as const)(
  '%s refuses what is no function, by its own name',
  (method) => {
    expect(() => (values[method] as (fn: unknown) => unknown)('id')).toThrow(`given to ${method} `);
  },
);

test.each(['pool', 'signal', 'ordered', 'concurrency', 'onProgress', 'onFailure'])(
  'with refuses a string for %s, by name',
  (option) => {
    expect(() => values.with({ [option]: 'yes' })).toThrow(option);
  },
);

test.each([
  ['RxJS', rx.forkJoinPipe],
  ['Ix', ix.forkJoinPipe],
])('forkJoinPipe for %s refuses a bad function or option at once, by name', (_name, forkJoinPipe) => {
  expect(() => forkJoinPipe(bad(values))).toThrow('given to forkJoinPipe');
  for (const option of ['pool', 'concurrency', 'bufferSize', 'overflow', 'args'])
    expect(() => forkJoinPipe(bad(same), { [option]: 'yes' })).toThrow(option);
});
