/**
 * A pool's caller and workers in miniature. Claiming, reporting, sleeping and waking are the library's own
 * code. What this file supplies is what goes by port in a real pool: the tasks, and the news of a death.
 */
import type * as PoolMemories from '../../src/memory/pool/pool-memory';
import type * as Results from '../../src/memory/pool/result-ring';
import type * as AllLanes from '../../src/pool/lanes/lanes';
import type * as Records from '../../src/pool/jobs/job-records';
import type * as StreamQueues from '../../src/pool/lanes/stream-queue';
import type * as Pollers from '../../src/pool/result-poller';
import type * as Forms from '../../src/protocol/forms';
import type * as Definitions from '../../src/task/definition/definition';
import type * as Throttles from '../../src/worker/context/throttle';
import type * as Loops from '../../src/worker/loop';
import type * as Outboxes from '../../src/worker/context/outbox';
import type * as AllSubmissions from '../../src/worker/submissions/submissions';
import {
  loadSource,
  type Mutation,
  runningThread,
  type Scenario,
  type Source,
  type Thread,
} from '../explorer';

const RESULT_BYTES = 128;
/** Milliseconds between readings of the clock: longer than any spin, so that threads go straight to sleep. */
const TICK = 0.06;

let clock = 0;

/** Each thread does this first, as a replay must see the same times. */
export function restartClock() {
  clock = 0;
}

const nothing = () => {};

function setTimer(callback: () => void) {
  runningThread()!.setTimeout(callback);
  return { refresh: () => setTimer(callback) };
}

/** The source with rings of two slots and one lane to lease, on the explorer's event loop. */
export function loadSmallPool(mutation?: Mutation) {
  const soon = (callback: () => void) => runningThread()!.queueMicrotask(callback);
  const setImmediate = (callback: () => void) => runningThread()!.setImmediate(callback);
  return loadSource({
    mutation,
    shrink: [
      { module: 'memory/pool/lane-memory', from: /RING_CAPACITY = [^;]+/, to: 'RING_CAPACITY = 2' },
      { module: 'memory/pool/lane-memory', from: /MAX_PERMITS = [^;]+/, to: 'MAX_PERMITS = 2' },
      { module: 'memory/pool/lane-memory', from: /LANE_COUNT = [^;]+/, to: 'LANE_COUNT = 3' },
      { module: 'memory/pool/job-updates', from: /CAPACITY = [^;]+/, to: 'CAPACITY = 2' },
      { module: 'memory/pool/pool-memory', from: /PAYLOAD_BYTES = [^;]+/, to: 'PAYLOAD_BYTES = 8' },
      {
        module: 'pool/lanes/stream-queue',
        from: /FEEDS_BEFORE_EVICTING = [^;]+/,
        to: 'FEEDS_BEFORE_EVICTING = 1',
      },
      { module: 'memory/pool/job-table', from: /INDEX_BITS = [^;]+/, to: 'INDEX_BITS = 3' },
      { module: 'memory/layout', from: /LINE = [^;]+/, to: 'LINE = 2' },
      { module: 'pool/lanes/submission-queue', from: /BUSY = [^;]+/, to: 'BUSY = 2' },
      // So that two values make a run, and put a worker far enough ahead to park.
      { module: 'worker/context/time-slice', from: /QUICK = [^;]+/, to: 'QUICK = 1' },
      { module: 'worker/context/throttle', from: /QUICK = [^;]+/, to: 'QUICK = 1' },
      { module: 'worker/context/throttle', from: /STREAK = [^;]+/, to: 'STREAK = 2' },
    ],
    replace: {
      'platform/time': {
        now: () => (clock += TICK),
        setImmediate,
        setTimeout: setTimer,
        clearTimeout: nothing,
      },
      // So short that the poller uses up some of its slices.
      'flow/pacer': { deadlineOfTurn: (time: number) => time + 2.5 * TICK },
      'platform/microtasks': { soon, afterMicrotasks: soon },
      'platform/caller-context': {
        withoutContext: (callback: () => void) => callback(),
        enterWithCount: () => 0,
      },
      'platform/threads/stack': {
        reserveStack: nothing,
        reserveLittleStack: nothing,
        isStackOverflow: () => false,
      },
      // Only numbers cross here.
      'codec/writing/encoder': { Encoder: class {} },
      'codec/reading/decoder': {},
      'codec/packet': {},
    },
  });
}

interface Shape {
  workers: number;
  /** How many values each stream sends, one stream after the other. */
  streams: number[];
  concurrency?: number;
  /** The first stream is paused once it has sent its values, until all the others have ended. */
  pausesFirst?: boolean;
  /** The task throws at this value, which stops its stream. */
  failsAt?: number;
}

/**
 * Its threads note 'ran', 'returned', 'resolved', 'withdrawn' and 'crashed', each with a value: ten times its stream's index,
 * plus its own. The caller stays until all have ended.
 */
export function smallPool(source: Source, shape: Shape) {
  const { PoolMemory } = source<typeof PoolMemories>('memory/pool/pool-memory');
  const { resultRingBytes } = source<typeof Results>('memory/pool/result-ring');
  const { buffers } = PoolMemory.allocate();
  const results = Array.from(
    { length: shape.workers },
    () => new SharedArrayBuffer(resultRingBytes(RESULT_BYTES)),
  );
  // Each replay of a thread makes its own objects.
  const shared = { ...shape, source, results, openPool: () => new PoolMemory(buffers) };
  const daemons = results.map((_, index) => `worker ${index + 1}`);
  const threads: Scenario['threads'] = { caller: (self) => setUpCaller(self, shared) };
  daemons.forEach((name, index) => (threads[name] = (self) => setUpWorker(self, index + 1, shared)));
  return { memory: [buffers.control, ...results], threads, daemons };
}

interface Shared extends Shape {
  source: Source;
  results: SharedArrayBuffer[];
  openPool(): PoolMemories.PoolMemory;
}

function setUpCaller(self: Thread, shared: Shared) {
  const { source, results, streams, concurrency = Infinity, pausesFirst, failsAt } = shared;
  const { withStopFlag } = source<typeof Forms>('protocol/forms');
  const { ResultReader } = source<typeof Results>('memory/pool/result-ring');
  const { JobRecords, ownerOf } = source<typeof Records>('pool/jobs/job-records');
  const { StreamQueue } = source<typeof StreamQueues>('pool/lanes/stream-queue');
  const pool = shared.openPool();
  const lanes = new (source<typeof AllLanes>('pool/lanes/lanes').Lanes)(pool, undefined as never);
  const records = new JobRecords(pool.jobs);
  const readers = results.map((buffer) => new ResultReader(buffer));
  const queues = streams.map(() => new StreamQueue(lanes, concurrency));
  let othersLeft = streams.slice(1).reduce((sum, count) => sum + count, 0);

  const end = (submission: Records.Submission, how: string) => {
    const stream = submission.key;
    self.note(how, submission.datum);
    submission.queue!.forget(submission);
    records.close(submission, false);
    queues[stream].ended(submission);
    if (pausesFirst && stream > 0 && --othersLeft === 0) queues[0].setPaused(false);
    if (submission.datum !== failsAt) return;
    for (const later of queues[stream].submissions())
      if (later.queue!.withdraw(later)) end(later, 'withdrawn');
    pool.workers.signal();
  };
  const drain = (reader: Results.ResultReader) => {
    const before = records.size;
    for (const tail = reader.loadTail(); reader.next(tail);) end(records.get(reader.job), 'resolved');
    if (records.size < before) reader.release();
    return before - records.size;
  };
  const poller: Pollers.ResultPoller = new (source<typeof Pollers>('pool/result-poller').ResultPoller)(pool, {
    parallelism: 0,
    hasLoneStream: false,
    get outstanding() {
      return records.size;
    },
    get awaitsLoneResult() {
      return records.size === 1;
    },
    get hasNews() {
      return readers.some((reader) => reader.loadTail() !== reader.head);
    },
    drain() {
      const count = readers.reduce((sum, reader) => sum + drain(reader), 0);
      lanes.refill();
      return count;
    },
    resting() {
      lanes.refill();
      lanes.hideIdle();
      if (records.size === 0) poller.stop();
    },
  });
  const bury = (workerId: number) => {
    drain(readers[workerId - 1]);
    lanes.releasePermitsOf(workerId);
    for (const lost of records.filter((submission) => ownerOf(submission) === workerId)) end(lost, 'crashed');
    pool.workers.signalRegardless();
    pool.caller.signalRegardless();
    poller.kick();
  };

  return () => {
    restartClock();
    readers.forEach((_, index) => self.onDeath(`worker ${index + 1}`, () => bury(index + 1)));
    streams.forEach((count, stream) => {
      const form = failsAt === undefined ? 0 : withStopFlag(0, pool.stopFlags.take());
      for (let index = 0; index < count; index++) {
        const submission = records.open({ callee: { task: 1, args: 0, allowance: 0 } } as never, stream);
        queues[stream].add(Object.assign(submission, { datum: 10 * stream + index, form }));
      }
      if (pausesFirst && stream === 0) queues[0].setPaused(true);
    });
    poller.kick();
  };
}

function setUpWorker(
  self: Thread,
  workerId: number,
  { source, results, streams, failsAt, openPool }: Shared,
) {
  const { TaskDefinition } = source<typeof Definitions>('task/definition/definition');
  const pool = openPool();
  const run = (value: unknown) => {
    self.note('ran', value);
    // Only where streams change lanes is it worth the schedules to let values overlap.
    if (streams.length > 1) self.step();
    self.note('returned', value);
    if (value === failsAt) throw value;
    return value;
  };
  const task = new TaskDefinition(run, 'sync', 'task');
  const worker = {
    workerId,
    pool,
    settings: { index: workerId - 1 },
    outbox: new (source<typeof Outboxes>('worker/context/outbox').Outbox)(
      results[workerId - 1],
      undefined as never,
      pool,
    ),
    throttle: new (source<typeof Throttles>('worker/context/throttle').Throttle)(),
    catalog: { ready: () => task },
    activity: { rest: nothing },
    balance: { rest: () => false },
    status: { isRetiring: false, suspended: 0 },
  };
  worker.outbox.error = (job, error) => void worker.outbox.result(job, error, '');
  const submissions = new (source<typeof AllSubmissions>('worker/submissions/submissions').Submissions)(
    worker as never,
  );
  // No generator runs here, and looking for one would be a step of every turn.
  submissions.generators.resumeReady = () => false;
  const scheduler = {
    worker,
    submissions,
    attend: nothing,
    ownForks: { next: nothing },
    publisher: { queuedCount: 0 },
    thief: { stealOne: () => false, stealSurplus: () => false },
    compensation: { isStandingBy: false },
  };
  const loop = new (source<typeof Loops>('worker/loop').WorkerLoop)(scheduler as never, nothing);
  return () => {
    restartClock();
    loop.beginSlice();
  };
}
