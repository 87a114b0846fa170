import { traceEventsOf } from '../../../src/pool/trace/trace-events';
import { TRACE_CAPACITY, TRACE_LOG_BYTES, TraceLog } from '../../../src/memory/pool/trace-log';
import { SpanRecorder } from '../../../src/worker/context/span-recorder';
import { heldBy } from '../../chaos/inspection';
import { newGates, open, passAsync } from '../../support/gates';
import { failureOf, newPool, until } from '../../support/pools';
import * as tasks from '../fixtures/production';
import { echo, fib } from '../fixtures/tasks';
import { collect, occupy, range } from '../support';

const ofKind = (events, ph: string) => events.filter((event) => event.ph === ph);
const spansOf = async (trace) => ofKind((await trace.stop()).traceEvents, 'X');
const countRuns = (spans) => spans.reduce((count, { args }) => count + (args?.runs ?? 1), 0);

test("a steal is an arrow from a span on its owner's track to one on its thief's", async () => {
  const pool = newPool();
  const trace = pool.startTrace();
  const gates = newGates();
  open(gates, 1);
  await pool.invoke(tasks.robbed, gates);
  const { traceEvents } = JSON.parse(JSON.stringify(await trace.stop()));
  const [owner, thief] = ['robbed', 'stolen'].map((name) => traceEvents.find((event) => event.name === name));
  const [[from], [to]] = [ofKind(traceEvents, 's'), ofKind(traceEvents, 'f')];
  expect([from.tid, to.tid, to.ts, to.id]).toEqual([owner.tid, thief.tid, thief.ts, from.id]);
  expect(owner.ts <= from.ts && from.ts <= owner.ts + owner.dur && from.ts <= to.ts).toBe(true);
  const tracks = traceEvents.filter(({ name }) => name === 'thread_name');
  expect(tracks.map(({ args }) => args.name).sort()).toEqual(['worker 0', 'worker 1']);
  expect(new Set(tracks.map(({ tid }) => tid))).toEqual(new Set([owner.tid, thief.tid]));
});

test('it has a pair for every steal of a recursion, and no two spans of a track overlap', async () => {
  const pool = newPool({ parallelism: 3 });
  const trace = pool.startTrace();
  while (pool.stats().stealCount < 5) await pool.invoke(fib, 24);
  const { traceEvents } = await trace.stop();
  const ids = (ph: string) => ofKind(traceEvents, ph).map(({ id }) => id);
  expect([new Set(ids('s')).size, ids('f')]).toEqual([pool.stats().stealCount, ids('s')]);
  const ends = new Map();
  for (const { tid, ts, dur } of ofKind(traceEvents, 'X')) {
    expect(ts).toBeGreaterThanOrEqual(ends.get(tid) ?? 0);
    ends.set(tid, ts + dur);
  }
});

test('it has what ran between its start and its stop, tiny tasks merged, and then holds nothing', async () => {
  const pool = newPool();
  await pool.invoke(tasks.thread);
  const trace = pool.startTrace();
  expect(() => pool.startTrace()).toThrow('stop()');
  await collect(pool.map(range(50_000), echo));
  const spans = await spansOf(trace);
  await pool.invoke(tasks.thread);
  expect([countRuns(spans), new Set(spans.map(({ name }) => name))]).toEqual([50_000, new Set(['echo'])]);
  expect(spans.length).toBeLessThan(25_000);
  expect(await spansOf(trace)).toEqual(spans);
  await until(() => heldBy(pool).length === 0);
  expect(await spansOf(pool.startTrace())).toEqual([]);
});

test('it has work after an await, and that of workers which have been replaced or have died', async () => {
  const pool = newPool({ parallelism: 1 });
  const trace = pool.startTrace();
  await pool.invoke(tasks.workAfterAwait, 5);
  await pool.recycle();
  await failureOf(pool.invoke(() => process.exit(1)));
  await pool.invoke(tasks.work, 5);
  const long = (await spansOf(trace)).filter(({ name, dur }) => name.startsWith('work') && dur >= 5000);
  expect([long.at(0).name, long.at(-1).name]).toEqual(['workAfterAwait', 'work']);
  expect(long.at(-1).tid - long.at(0).tid).toBe(2);
});

test('stop does not wait for a task that is stuck, and shows it', async () => {
  const pool = newPool({ parallelism: 1 });
  const trace = pool.startTrace();
  const { release } = await occupy(pool);
  expect(await spansOf(trace)).toMatchObject([{ name: 'hold', dur: expect.any(Number) }]);
  release();
});

test('a task that began before it appears once it goes on', async () => {
  const pool = newPool({ parallelism: 1 });
  const gates = newGates();
  const job = pool.invoke(tasks.suspended, gates);
  await passAsync(gates, 0);
  const trace = pool.startTrace();
  open(gates, 1);
  await job;
  expect(countRuns(await spansOf(trace))).toBeGreaterThan(0);
});

describe('a recorder', () => {
  function record(stretches: [name: string, start: number, end: number][]) {
    const log = new TraceLog(new SharedArrayBuffer(TRACE_LOG_BYTES));
    const recorder = new SpanRecorder(log, { workerId: 1, index: 0 } as never);
    for (const [name, start, end] of stretches) {
      recorder.switchTo(name, start);
      recorder.switchTo(undefined, end);
    }
    return traceEventsOf({ spans: log.read(), dropped: log.dropped, workers: new Map(), start: 0, end: 1e9 });
  }

  test('merges only stretches that are both tiny and close', () => {
    const events = record([
      ['a', 0, 0.01],
      ['a', 0.02, 0.03],
      ['a', 0.04, 1],
      ['a', 1, 1.01],
      ['a', 2, 2.01],
      ['b', 2.02, 2.03],
    ]);
    expect(ofKind(events, 'X').map(({ name, ts, args }) => [name, ts, args?.runs])).toEqual([
      ['a', 0, 2],
      ['a', 40, undefined],
      ['a', 1000, undefined],
      ['tiny tasks', 2000, 2],
    ]);
  });

  test('keeps a bounded number of spans, and says how many it dropped', () => {
    const events = record(range(TRACE_CAPACITY + 7).map((index) => ['a', index, index + 0.5]));
    expect(ofKind(events, 'X').length).toBe(TRACE_CAPACITY);
    expect(ofKind(events, 'i')).toMatchObject([
      { name: expect.stringMatching(/^7 .* dropped/), args: { dropped: 7 } },
    ]);
  });
});
