import { RejectedExecutionError, SerializationError, TaskLoadError, WorkerCrashError } from 'forkjoin-rx';
import * as ix from 'forkjoin-rx/ix';
import {
  allOf,
  BadRecordError,
  counting,
  groupingBy,
  parallel,
  summarizing,
  summing,
  toList,
  top,
  toSet,
} from 'forkjoin-rx/parallel';
import { forkJoinPipe } from 'forkjoin-rx/rxjs';
import { toArray } from 'ix/asynciterable';
import { from, Subject } from 'rxjs';
import { failureOf, newGate, newPool, notes, range, tasks, until, watch } from './support';

const NO_EVAL = Array(2).fill(`/worker.js?policy=${encodeURIComponent("script-src 'self'")}`);
const TEXT = { create: tasks.emptyText, add: tasks.concat, merge: tasks.concat };

const countOf = (note: string) => notes.filter((other) => other === note).length;

// The first runs a generated loop, which names members that the build must not have renamed.
describe.each([
  ['where eval is allowed', []],
  ['under a policy that forbids eval', NO_EVAL],
])('%s', (_where, scripts) => {
  const upTo = (end: number, options = {}) =>
    parallel.range(0, end).with({ pool: newPool({ scripts }), ...options });

  test('steps give their values in order', async () => {
    const values = upTo(20_000).filter(tasks.isEven).map(tasks.concat, 1).batch(7).flatMap(tasks.echo);
    expect(await values.toArray()).toEqual(range(10_000).map((value) => 2 * value + 1));
  });

  test('steps may fork, await and be async generators', async () => {
    const values = upTo(6).map(tasks.fib).map(tasks.awaitAt, -1).map(tasks.list, 2).flatMap(tasks.repeat);
    expect(await values.toArray()).toEqual([0, 0, 1, 1, 1, 1, 2, 2, 3, 3, 5, 5]);
  });

  test('a completer can be a step', async () => {
    expect(await upTo(2).map(tasks.total, 10).toArray()).toEqual([45, 45]);
  });

  test('collectors nest, and their results have the documented keys', async () => {
    const collector = allOf({
      count: counting(),
      sum: summing(),
      summary: summarizing(),
      list: toList(),
      parities: toSet(tasks.isEven),
      largest: top(2),
      texts: groupingBy(tasks.isEven, TEXT),
      finished: { ...TEXT, finish: tasks.list },
    });
    const textOf = (parity: number) =>
      range(1000)
        .filter((value) => value % 2 === parity)
        .join('');
    expect(await upTo(1000).collect(collector)).toEqual({
      count: 1000,
      sum: 499_500,
      summary: { count: 1000, sum: 499_500, min: 0, max: 999, mean: 499.5 },
      list: range(1000),
      parities: new Set([true, false]),
      largest: [999, 998],
      texts: new Map([
        [true, textOf(0)],
        [false, textOf(1)],
      ]),
      finished: [range(1000).join('')],
    });
  });

  test('reduce keeps the order, and find, some and every stop early', async () => {
    expect(await upTo(500).map(tasks.concat, '').reduce(tasks.concat, '>')).toBe(`>${range(500).join('')}`);
    const all = upTo(1e15).map(tasks.concat, 1);
    const found = [await all.find(tasks.isEven), await all.some(tasks.isEven), await all.every(tasks.isEven)];
    expect(found).toEqual([2, true, false]);
  });

  test('the first error ends the run, with its class', async () => {
    const error = await failureOf(upTo(1e15).map(tasks.failAtMultiples, 700).count());
    expect([error instanceof tasks.ParseError, error.message]).toEqual([true, 'No 700']);
  });

  test('onFailure gets each failure in order, and onProgress the total', async () => {
    const [failures, reports] = [[], []];
    const onFailure = (error, value) => failures.push([error.message, value]);
    const onProgress = (progress) => reports.push(progress);
    expect(await upTo(1000, { onFailure, onProgress }).map(tasks.failAtMultiples, 300).count()).toBe(997);
    expect(failures).toEqual([300, 600, 900].map((value) => [`No ${value}`, value]));
    expect(reports.at(-1)).toEqual({ done: 1000, total: 1000 });
  });

  test('take ends an endless flatMap, and steps may follow it', async () => {
    const values = upTo(100).flatMap(tasks.endless).take(3).map(tasks.concat, '!');
    expect(await values.toArray()).toEqual(['0.0!', '0.1!', '0.2!']);
  });

  test('leaving an endless flatMap closes its iterator, and costs no worker', async () => {
    const pool = newPool({ scripts, killAfter: Infinity });
    let count = 0;
    for await (const value of parallel(['a']).with({ pool }).flatMap(tasks.endless)) {
      expect(value).toBe(`a.${count}`);
      if (++count === 50_000) break;
    }
    await until(() => countOf('closed') === 1);
    expect([await pool.invoke(tasks.echo, 1), countOf('opened'), pool.seen.ended]).toEqual([1, 1, 0]);
  });

  test('sort orders a typed array as its own sort does', async () => {
    const pool = newPool({ scripts });
    const numbers = [NaN, -0, 0, ...range(20_000).map((index) => 1e4 * Math.sin(index))];
    const bigints = BigInt64Array.from(range(5000), (index) => BigInt((index * 7919) % 1000) - 500n);
    for (const array of [Float64Array.from(numbers), Int16Array.from(numbers), bigints]) {
      const expected = [...array.slice().sort()];
      expect(await parallel.sort(array, { pool })).toBe(array);
      expect([...array]).toEqual(expected);
    }
  });

  test('forkJoinPipe emits values or one result, in RxJS and in Ix', async () => {
    const options = { pool: newPool({ scripts }) };
    const evens = (values) => values.filter(tasks.isEven);
    const streams = [evens, (values) => values.count()].map((build) =>
      watch(from(range(5)).pipe(forkJoinPipe(build, options))),
    );
    await Promise.all(streams.map(({ ended }) => ended));
    expect(streams.map(({ values }) => values)).toEqual([[0, 2, 4], [5]]);
    expect(await toArray(ix.pullFrom(range(5)).pipe(ix.forkJoinPipe(evens, options)))).toEqual([0, 2, 4]);
  });
});

test('inline functions run, in method shorthand too', async () => {
  const values = parallel(['a', 'bb', 'ccc']).with({ pool: newPool() });
  const longest = {
    create() {
      return { word: '' };
    },
    add(best, word) {
      return word.length > best.word.length ? { word } : best;
    },
    merge(left, right) {
      return right.word.length > left.word.length ? right : left;
    },
  };
  expect(await values.map((word, end) => word + end, '!').collect(longest)).toEqual({ word: 'ccc!' });
});

test('objects and typed arrays are sources', async () => {
  const pool = newPool();
  const objects = range(5000).map((id) => ({ id, at: new Date(id), tags: new Set([id]) }));
  expect(await parallel(objects).with({ pool }).map(tasks.echo).toArray()).toEqual(objects);
  expect(
    await parallel(Float32Array.from(range(5000)))
      .with({ pool })
      .collect(summing()),
  ).toBe(12_497_500);
});

test('a built-in collector can be called on the page', () => {
  const collector = summing();
  const of = (value) => collector.add(collector.create(), value);
  expect(collector.finish(collector.merge(of(1), of(2)))).toBe(3);
});

test.each([
  [
    'an inline function under a policy that forbids eval',
    NO_EVAL,
    (value) => value,
    'Content Security Policy',
  ],
  [
    'a task that the worker lacks',
    Array(2).fill('/worker.js?fault=older'),
    tasks.isEven,
    'no task named isEven',
  ],
])('%s ends the run with TaskLoadError, even with onFailure', async (_name, scripts, fn, message) => {
  const options = { pool: newPool({ scripts }), onFailure() {} };
  const error = await failureOf(parallel.range(0, 3).with(options).map(fn).toArray());
  expect(error).toBeInstanceOf(TaskLoadError);
  expect(error.message).toMatch(message);
});

test('an accumulator with an instance of a class is a SerializationError', async () => {
  const collector = { create: () => new (class Total {})(), add: (total) => total, merge: (left) => left };
  const result = parallel.range(0, 3).with({ pool: newPool() }).collect(collector);
  expect(await failureOf(result)).toBeInstanceOf(SerializationError);
});

test('a lone value in forkJoinPipe does not wait for a piece to fill', async () => {
  const source = new Subject();
  const stream = watch(source.pipe(forkJoinPipe((values) => values.map(tasks.echo), { pool: newPool() })));
  source.next(1);
  await until(() => stream.values.length === 1);
  stream.stop();
  expect([stream.values, source.observed]).toEqual([[1], false]);
});

test('a signal ends a long run, and costs no worker', async () => {
  const pool = newPool({ killAfter: Infinity });
  const controller = new AbortController();
  const options = { pool, signal: controller.signal, onProgress: () => controller.abort() };
  expect(await failureOf(parallel.range(0, 1e15).with(options).count())).toBe(controller.signal.reason);
  expect([await pool.invoke(tasks.echo, 1), pool.seen.ended]).toEqual([1, 0]);
});

test('the death of a worker ends the run', async () => {
  const result = parallel(['throw']).with({ pool: newPool() }).map(tasks.die).count();
  expect(await failureOf(result)).toBeInstanceOf(WorkerCrashError);
});

test('close ends a long run with RejectedExecutionError', async () => {
  const pool = newPool();
  const gate = newGate();
  const failure = failureOf(
    parallel.range(0, 1e15).with({ pool }).map(tasks.quickBut, 0, gate.name, {}).count(),
  );
  await until(() => notes.length === 1);
  const closed = pool.close();
  await gate.open();
  expect(await failure).toBeInstanceOf(RejectedExecutionError);
  await closed;
});

test('close does not wait for an endless flatMap whose consumer has stopped pulling', async () => {
  const pool = newPool({ killAfter: 50 });
  const values = parallel(['a']).with({ pool }).flatMap(tasks.endless)[Symbol.asyncIterator]();
  await values.next();
  await pool.close();
  expect(await failureOf(toArray({ [Symbol.asyncIterator]: () => values }))).toBeInstanceOf(
    RejectedExecutionError,
  );
});

describe('file sources', () => {
  const TEXTS = range(20_000).map((index) => `é${index}`);
  const TEXT_FILE = `${TEXTS.join('\r\n')}\r\n`;
  const valuesOf = (pipeline, options = {}) => pipeline.with({ pool: newPool(options) }).toArray();
  const gzipped = (text: string) =>
    new Response(new Blob([text]).stream().pipeThrough(new CompressionStream('gzip'))).blob();

  test.each([
    ['a Blob', () => new Blob([TEXT_FILE])],
    ['a File with a byte order mark', () => new File(['\uFEFF', TEXT_FILE], 'texts.txt')],
    ['several Blobs', () => [TEXTS.slice(0, 9), TEXTS.slice(9)].map((part) => new Blob([part.join('\n')]))],
    ['gzip', () => gzipped(TEXT_FILE)],
    ['UTF-16', () => new Blob([Uint16Array.from(`\uFEFF${TEXT_FILE}`, (unit) => unit.charCodeAt(0))])],
  ])('lines reads %s', async (_name, make) => {
    expect(await valuesOf(parallel.lines(await make()))).toEqual(TEXTS);
  });

  test("lines reads a fetch's body", async () => {
    const script = await (await fetch('/worker.js')).text();
    const { body } = await fetch('/worker.js');
    expect(await valuesOf(parallel.lines(body))).toEqual(script.split('\n').slice(0, -1));
  });

  test('lines takes an encoding, and names that option for bytes that are not UTF-8', async () => {
    const blob = new Blob([Uint8Array.of(0x61, 10, 0xe9, 0x80)]);
    expect(await valuesOf(parallel.lines(blob, { encoding: 'windows-1252' }))).toEqual(['a', 'é€']);
    expect((await failureOf(valuesOf(parallel.lines(blob)))).message).toMatch(/line 2: .*option encoding/);
  });

  test.each([
    ['where eval is allowed', []],
    ['under a policy that forbids eval', NO_EVAL],
  ])('csv gives rows by their header, or as arrays, %s', async (_where, scripts) => {
    const rows = TEXTS.map((text) => ({ text, 'two lines': `"\n${text}` }));
    const blob = new Blob(['Title\ntext;two lines\n', ...TEXTS.map((text) => `${text};"""\n${text}"\n`)]);
    expect(await valuesOf(parallel.csv(blob), { scripts })).toEqual(rows);
    const options = { delimiter: ';', header: false, skipRows: 2 };
    expect(await valuesOf(parallel.csv(blob, options), { scripts })).toEqual(rows.map(Object.values));
  });

  test('chunks gives bytes of whole lines', async () => {
    const chunks = await valuesOf(parallel.chunks(new Blob([TEXT_FILE])));
    expect(chunks.every((chunk) => chunk instanceof Uint8Array && chunk.at(-1) === 10)).toBe(true);
    expect(await new Blob(chunks).text()).toBe(TEXT_FILE);
  });

  const numbers = () => new File([range(30_000).join('\n'), '\n\n{oops}\n1'], 'numbers.ndjson');

  test("a bad record has the File's name and its line", async () => {
    const error = await failureOf(valuesOf(parallel.ndjson(numbers())));
    expect(error).toBeInstanceOf(BadRecordError);
    expect([error.code, error.path, error.line]).toEqual(['ERR_BAD_RECORD', 'numbers.ndjson', 30_002]);
    expect(error.message).toMatch('numbers.ndjson, line 30002: The line is not JSON');
  });

  test('onFailure gets the text of a bad record, and onProgress the size of the File', async () => {
    const [file, failures, reports] = [numbers(), [], []];
    const onFailure = (error, text) => failures.push([error.line, text]);
    const values = parallel.ndjson(file).with({ onFailure, onProgress: (report) => reports.push(report) });
    expect(await values.with({ pool: newPool() }).collect(summing())).toBe(449_985_001);
    expect([failures, reports.at(-1)]).toEqual([[[30_002, '{oops}']], { done: file.size, total: file.size }]);
  });

  test("the stack of a step's error gains the File's name and the line", async () => {
    const error = await failureOf(valuesOf(parallel.ndjson(numbers()).map(tasks.failAtMultiples, 25_000)));
    expect(error.stack).toMatch('numbers.ndjson:25001');
  });

  test('a truncated gzip is a bad record', async () => {
    const error = await failureOf(valuesOf(parallel.lines((await gzipped(TEXT_FILE)).slice(0, -100))));
    expect(error).toBeInstanceOf(BadRecordError);
    expect(error.message).toMatch('gzip data is truncated');
  });

  test('gzip files that were joined are read whole or refused, never in part', async () => {
    const joined = new Blob([await gzipped('a\n'), await gzipped('b\n')]);
    const outcome = await valuesOf(parallel.lines(joined)).catch((error) => error.message);
    expect(String(outcome)).toMatch(/^a,b$|gzip/);
  });

  test('take cancels an endless stream', async () => {
    let isCancelled = false;
    const endless = new ReadableStream({
      pull: (controller) => controller.enqueue(new TextEncoder().encode('a\n'.repeat(1000))),
      cancel: () => void (isCancelled = true),
    });
    expect(await valuesOf(parallel.lines(endless).take(2))).toEqual(['a', 'a']);
    await until(() => isCancelled);
  });

  test('a path and writeLines are refused, with what to do instead', async () => {
    expect(() => parallel.csv('orders.csv')).toThrow(/A path needs Node.*Give a File, a Blob or a stream/);
    const written = async () =>
      parallel(['a'])
        .with({ pool: newPool() })
        .writeLines({ write() {}, end() {}, on() {} });
    expect((await failureOf(written())).message).toMatch(/writeLines needs Node.*Iterate the pipeline/);
  });
});
