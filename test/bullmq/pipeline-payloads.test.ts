import { statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { PassThrough, Readable } from 'node:stream';
import type { Job } from 'bullmq';
import { SerializationError } from 'forkjoin-rx';
import { parallel } from 'forkjoin-rx/parallel';
import { restore } from '../../src/bullmq/payload/restore';
import { store } from '../../src/bullmq/payload/store';
import { failureOf } from '../support/pools';
import { ParseError, tasks } from './fixtures/tasks';
import fixture from './fixtures/version-2.json';
import { describeWithRedis, useCluster } from './support';

const { exchanges } = fixture;
const stored = (value: unknown) => store(value, 'a test', 'value').stored;

/** Without what a server is free to choose: its measurements, and how it groups the values. */
function essenceOf([index, isFulfilled, answer]) {
  const result = restore(answer);
  const essence = (segment) =>
    'rest' in segment ? segment : { ...segment, elapsed: 0, bytes: 0, values: segment.values.flat() };
  return [index, isFulfilled, Array.isArray(result) ? result.map(essence) : result];
}

describeWithRedis("pipelines' payloads", () => {
  const cluster = useCluster();
  const { withServer } = cluster;
  const served = (request: object) => cluster.served(JSON.stringify(request));

  const SHAPE = { source: 'range', steps: [], isStored: true };
  const ORDER = { piece: { from: 0, to: 3 }, time: 60, forks: 0, grain: 1, limit: Infinity, isWhole: false };
  const MAP = { kind: 'map', task: 0, args: [] };
  const COUNTING = { collector: { kind: 'counting' } };

  function requestOf(shape: object, order: unknown = ORDER) {
    const pipeline = { shape: { ...SHAPE, ...shape }, tasks: ['double'] };
    return { ...exchanges.rest.request, pipeline, values: [stored(order)] };
  }

  async function expectRefusal(request: object, reason: RegExp) {
    expect(await served(request)).toEqual({
      state: 'failed',
      failedReason: expect.stringMatching(reason),
      replies: [],
    });
    expect(await parallel.range(0, 1).with({ pool: cluster.executor() }).count()).toBe(1);
  }

  test.each(Object.keys(exchanges))('a server answers the version 2 fixture: %s', async (name) => {
    const { request, reply } = exchanges[name];
    const { replies } = await served(request);
    expect(replies.map(({ version }) => version)).toEqual([1]);
    expect(replies[0].outcomes.map(essenceOf)).toEqual(reply.outcomes.map(essenceOf));
  });

  test('an app writes the shapes of the version 2 fixture, and reads its replies', async () => {
    const { steps, failure, skippedPosition, sort } = exchanges;
    const waiting = [steps, failure, skippedPosition, sort];
    const expected = waiting.map(({ request }) => ({ ...request, values: expect.any(Array) }));
    const requests: unknown[] = [];
    const process = (job: Job) => (requests.push(job.data), job.log(JSON.stringify(waiting.shift()!.reply)));
    await withServer(process, async () => {
      const pool = cluster.executor();
      const counted = parallel.range(5, 9).with({ pool }).flatMap(tasks.count);
      expect(await counted.filter(tasks.exceeds, 4).map(tasks.double).batch(4).toArray()).toEqual([
        [10, 10, 12, 10],
        [12, 14],
      ]);
      const failing = (source, options) =>
        source
          .with({ pool, ...options })
          .map(tasks.failAtMultiples, 7)
          .toArray();
      expect(await failureOf(failing(parallel([7]), {}))).toBeInstanceOf(ParseError);
      const onFailure = jest.fn();
      expect(await failing(parallel.range(7, 8), { onFailure })).toEqual([]);
      expect(onFailure.mock.calls).toEqual([[expect.any(ParseError), 7]]);
      expect([...(await parallel.sort(Int8Array.of(3, -1, 2), { pool }))]).toEqual([-1, 2, 3]);
    });
    expect(requests).toEqual(expected);
  });

  test('an app writes the file shapes of the version 2 fixture, and reads their replies', async () => {
    const { badRecord, writtenLines } = exchanges;
    const waiting = [badRecord, writtenLines];
    const expected = waiting.map(({ request }) => ({ ...request, values: expect.any(Array) }));
    const requests: unknown[] = [];
    const process = (job: Job) => (requests.push(job.data), job.log(JSON.stringify(waiting.shift()!.reply)));
    await withServer(process, async () => {
      const pool = cluster.executor();
      const error = await failureOf(
        parallel
          .lines(Readable.from([Buffer.of(0xe9, 10)]))
          .with({ pool })
          .toArray(),
      );
      expect(error).toMatchObject({ code: 'ERR_BAD_RECORD', line: 1 });
      const output = new PassThrough();
      expect(
        await parallel
          .ndjson<string>(Readable.from(['"é"\n']))
          .with({ pool })
          .writeLines(output),
      ).toBe(1);
      expect(String(output.read())).toBe('é\n');
    });
    expect(requests).toEqual(expected);
    // Nothing else of the memory that the bytes lay in may go with them.
    const bytesIn = ({ values }) => Object(restore(values[0])).piece.bytes.buffer.byteLength;
    expect(requests.map(bytesIn)).toEqual([2, 5]);
  });

  test("an operator's job is written as version 1, which older servers read", async () => {
    const requests: unknown[] = [];
    const reply = { version: 1, outcomes: [[0, true, 1]], returned: [], elapsed: 1 };
    await withServer(
      (job) => (requests.push(job.data), job.log(JSON.stringify(reply))),
      async () => void (await cluster.gated([1], cluster.executor())),
    );
    expect(requests).toEqual([expect.objectContaining({ version: 1, task: 'gated' })]);
    expect(requests[0]).not.toHaveProperty('pipeline');
  });

  test.each([
    ['no pipeline', { pipeline: undefined }, /pipeline.tasks is no list/],
    [
      'a task that is no name',
      { pipeline: { shape: SHAPE, tasks: [{ source: '() => 1' }] } },
      /is no list of names/,
    ],
    [
      'code for a name',
      { pipeline: { shape: SHAPE, tasks: ['(x) => x'] } },
      /ERR_TASK_LOAD: .* no task named/,
    ],
    ['no shape', { pipeline: { tasks: [] } }, /pipeline.shape/],
    ['another mode', { mode: 'call' }, /mode is not map/],
    ['version 1', { version: 1 }, /has no task named "a pipeline"/],
  ])('a server fails a request with %s, and goes on', (_name, change, reason) =>
    expectRefusal({ ...requestOf({}), ...change }, reason),
  );

  test.each([
    ['shared memory for a source', { source: 'shared' }],
    ['bytes of no format', { source: 'bytes' }],
    ['an unknown format', { source: 'bytes', format: 'constructor' }],
    ['results that are not stored', { isStored: false }],
    ['a generator for a task', { yields: true }],
    ['steps that are no list', { steps: { length: 1, 0: MAP } }],
    ['an unknown step', { steps: [{ ...MAP, kind: 'constructor' }] }],
    ['a task beyond the list', { steps: [{ ...MAP, task: 1 }] }],
    ['a name for a task', { steps: [{ ...MAP, task: 'constructor' }] }],
    ['code for an argument', { steps: [{ ...MAP, args: ['process.exit(1)'] }] }],
    ['code for the size of a batch', { steps: [{ kind: 'batch', size: 'process.exit(1)' }] }],
    ['an unknown collector', { collector: { kind: 'constructor' } }],
    ['a custom collector with no merge', { collector: { kind: 'custom', create: 0, add: 0 } }],
    ['a bad collector inside a good one', { collector: { kind: 'groupingBy', task: 0, inner: null } }],
    ['too many steps', { steps: Array(300).fill(MAP) }],
    ['too many arguments', { steps: [{ ...MAP, args: Array(100_000).fill(0) }] }],
  ])('a server fails a shape with %s, and goes on', (_name, shape) =>
    expectRefusal(requestOf(shape), /^ERR_SERIALIZATION: .*pipeline.shape is none that a server may run/),
  );

  const SORT = { source: 'sort' };
  const VALUES = { source: 'values' };
  const LINES = { source: 'bytes', format: 'lines' };
  const CSV = { source: 'bytes', format: 'csv' };
  const RECORDS = { from: 0, to: 2, layout: {}, bytes: Uint8Array.of(97, 10) };
  const SORT_ORDER = { type: 'Float64Array', bytes: new Uint8Array(16), workers: 1 };
  const withPiece = (piece: object) => ({ ...ORDER, piece });
  const ENDLESS = withPiece({ from: 0, to: Number.MAX_SAFE_INTEGER });

  test.each([
    ['is no object', COUNTING, null],
    ['has no end', COUNTING, withPiece({ from: 0, to: Infinity })],
    ['lies beyond the safe integers', COUNTING, withPiece({ from: 2 ** 53, to: 2 ** 54 })],
    ['has text for a position', COUNTING, withPiece({ from: '0', to: 3 })],
    ['runs backwards', COUNTING, withPiece({ from: 3, to: 0 })],
    ['has fewer values than positions', VALUES, withPiece({ from: 0, to: 3, values: [1] })],
    ['has fewer bytes than positions', LINES, withPiece({ ...RECORDS, to: 3 })],
    ['has bytes and no layout', LINES, withPiece({ ...RECORDS, layout: undefined })],
    ['has CSV and no delimiter', CSV, withPiece(RECORDS)],
    ['has a quote for a delimiter', CSV, withPiece({ ...RECORDS, layout: { delimiter: '"' } })],
    ['has a number for a name', CSV, withPiece({ ...RECORDS, layout: { delimiter: ',', names: [1] } })],
    ['has no time', COUNTING, { ...ENDLESS, time: undefined }],
    ['has all the time in the world', COUNTING, { ...ENDLESS, time: 1e300 }],
    ['has a grain of 0', COUNTING, { ...ENDLESS, grain: 0 }],
    ['has no limit', {}, { ...ORDER, limit: NaN }],
    ['merges without a collector', {}, { accumulators: [], finishes: true }],
    ['merges holes', COUNTING, { accumulators: Array(2 ** 32 - 1), finishes: true }],
    ['is no sort', SORT, undefined],
    ['sorts an unknown type', SORT, { ...SORT_ORDER, type: 'Array' }],
    ['sorts half an element', SORT, { ...SORT_ORDER, bytes: new Uint8Array(12) }],
    ['sorts what is not bytes', SORT, { ...SORT_ORDER, bytes: { length: 2 ** 32 } }],
  ])('a server fails an order that %s, and goes on', (_name, shape, order) =>
    expectRefusal(
      { ...requestOf(shape), values: [stored(order)] },
      /^ERR_SERIALIZATION: .*a value is no order/,
    ),
  );

  describe('a job that names a file of the server', () => {
    function pieceOfFile() {
      const path = join(cluster.folder, 'private');
      writeFileSync(path, 'b\n');
      return { from: 0, to: 2, layout: {}, known: 0, file: { path, inode: statSync(path).ino, size: 2 } };
    }

    test.each([
      ['file', { ...LINES, source: 'file' }, /pipeline.shape is none/],
      ['file, with no format', { source: 'file' }, /pipeline.shape is none/],
      ['bytes', LINES, /a value is no order/],
    ])('fails if its source is %s', (_name, shape, reason) =>
      expectRefusal(requestOf(shape, withPiece(pieceOfFile())), reason),
    );

    test("gives the records that it brings, and not the file's", async () => {
      const { replies } = await served(requestOf(LINES, withPiece({ ...pieceOfFile(), ...RECORDS })));
      expect(essenceOf(replies[0].outcomes[0])[2]).toMatchObject([{ values: ['a'] }]);
    });
  });

  test("a server fails args that are in this release's own encoding, and goes on", () =>
    expectRefusal(
      { ...requestOf({}), args: stored([{ bytes: new ArrayBuffer(8), carried: [] }]) },
      /a pipeline's args/,
    ));

  test.each([
    ['an enormous grain', { grain: Number.MAX_SAFE_INTEGER }],
    ['a deadline of its own', { deadline: Infinity }],
    ['forks', { forks: Infinity }],
  ])('a server gives back the rest of a long piece whose order has %s', async (_name, change) => {
    const { replies } = await served(requestOf(COUNTING, { ...ENDLESS, time: 1, ...change }));
    const [{ span }, ...others] = essenceOf(replies[0].outcomes[0])[2];
    expect(others).toEqual([{ rest: { from: span, to: Number.MAX_SAFE_INTEGER } }]);
  });

  test('a server sorts by itself, however many workers an order names', async () => {
    const order = { type: 'Uint8Array', bytes: Uint8Array.of(3, 1, 2), workers: Infinity };
    const { replies } = await served(requestOf(SORT, order));
    expect(replies[0].outcomes).toEqual([[0, true, stored(Uint8Array.of(1, 2, 3))]]);
  });

  test('accumulators that do not fit the collector fail their order, and not its job', async () => {
    const order = { accumulators: [{ count: 1 }, null], finishes: true };
    const { state, replies } = await served(requestOf(COUNTING, order));
    expect(state).toBe('completed');
    expect(replies[0].outcomes).toEqual([[0, false, expect.arrayContaining(['error', 'TypeError'])]]);
  });

  const DONE = {
    span: 1,
    elapsed: 1,
    batched: 0,
    hasAwaited: false,
    length: 1,
    bytes: 8,
    values: [[1]],
    failures: [],
  };

  test.each([
    ['nothing', undefined],
    ['a number', 5],
    ['no segment', []],
    ['a segment that is null', [null]],
    ['a rest that is no piece', [DONE, { rest: null }]],
    ['fewer values than its length', [{ ...DONE, length: 2 }]],
    ['a failure that is null', [{ ...DONE, failures: [null] }]],
  ])('an app fails a run whose piece is answered with %s', async (_name, answer) => {
    const reply = { version: 1, outcomes: [[0, true, stored(answer)]], returned: [], elapsed: 1 };
    await withServer(
      (job) => job.log(JSON.stringify(reply)),
      async () => {
        const error = await failureOf(parallel.range(0, 1).with({ pool: cluster.executor() }).toArray());
        expect(error).toBeInstanceOf(SerializationError);
        expect(error.message).toMatch(/no list of segments/);
      },
    );
  });
});
