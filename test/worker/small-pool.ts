/**
 * A pool's caller and workers in miniature. Claiming, reporting, sleeping and waking are the library's own
 * code. What this file supplies is what goes by port in a real pool: opening a lane, and the news of a death.
 */
import type * as LaneMemories from '../../src/memory/pool/lane-memory';
import type * as PoolMemories from '../../src/memory/pool/pool-memory';
import type * as Results from '../../src/memory/pool/result-ring';
import type * as AllLanes from '../../src/pool/lanes/lanes';
import type * as Records from '../../src/pool/jobs/job-records';
import type * as Pollers from '../../src/pool/result-poller';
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

const LANE = 7;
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

/** The source with rings of two slots, on the explorer's event loop. */
export function loadSmallPool(mutation?: Mutation) {
  const soon = (callback: () => void) => runningThread()!.queueMicrotask(callback);
  const setImmediate = (callback: () => void) => runningThread()!.setImmediate(callback);
  return loadSource({
    mutation,
    shrink: [
      { module: 'memory/pool/lane-memory', from: /RING_CAPACITY = [^;]+/, to: 'RING_CAPACITY = 2' },
      { module: 'memory/pool/lane-memory', from: /MAX_PERMITS = [^;]+/, to: 'MAX_PERMITS = 2' },
      { module: 'memory/pool/job-table', from: /INDEX_BITS = [^;]+/, to: 'INDEX_BITS = 2' },
      { module: 'memory/layout', from: /LINE = [^;]+/, to: 'LINE = 2' },
      { module: 'pool/lanes/submission-queue', from: /BUSY = [^;]+/, to: 'BUSY = 2' },
      // So that two values make a run, and put a worker far enough ahead to park.
      { module: 'worker/context/time-slice', from: /QUICK = [^;]+/, to: 'QUICK = 1' },
      { module: 'worker/context/throttle', from: /QUICK = [^;]+/, to: 'QUICK = 1' },
      { module: 'worker/context/throttle', from: /STREAK = [^;]+/, to: 'STREAK = 2' },
    ],
    replace: {
      'platform/time': { now: () => (clock += TICK), setImmediate, setTimeout: setTimer },
      'platform/continuations': { soon, afterMicrotasks: soon },
      'platform/threads/stack': { reserveStack: nothing, reserveLittleStack: nothing },
      // Only numbers cross here.
      'codec/writing/encoder': { Encoder: class {} },
      'codec/reading/decoder': {},
      'codec/packet': {},
    },
  });
}

interface Shape {
  workers: number;
  jobs: number;
  concurrency?: number;
}

/** Its threads note 'ran', 'resolved' and 'crashed', each with a job. The caller stays until all have ended. */
export function smallPool(source: Source, { workers, jobs, concurrency = Infinity }: Shape) {
  const { LaneMemory } = source<typeof LaneMemories>('memory/pool/lane-memory');
  const { PoolMemory } = source<typeof PoolMemories>('memory/pool/pool-memory');
  const { resultRingBytes } = source<typeof Results>('memory/pool/result-ring');
  const lane = LaneMemory.allocate();
  // Every replay of the caller must find the same memory.
  LaneMemory.allocate = () => lane;
  const pool = PoolMemory.allocate();
  const results = Array.from({ length: workers }, () => new SharedArrayBuffer(resultRingBytes(RESULT_BYTES)));
  const shared = { source, pool, lane, results, jobs, concurrency };
  const daemons = results.map((_, index) => `worker ${index + 1}`);
  const threads: Scenario['threads'] = { caller: (self) => setUpCaller(self, shared) };
  daemons.forEach((name, index) => (threads[name] = (self) => setUpWorker(self, index + 1, shared)));
  return { memory: [pool.buffers.control, lane.buffer, ...results], threads, daemons };
}

interface Shared extends Required<Omit<Shape, 'workers'>> {
  source: Source;
  pool: PoolMemories.PoolMemory;
  lane: LaneMemories.LaneMemory;
  results: SharedArrayBuffer[];
}

function setUpCaller(self: Thread, { source, pool, results, jobs, concurrency }: Shared) {
  const { ResultReader } = source<typeof Results>('memory/pool/result-ring');
  const { ownerOf } = source<typeof Records>('pool/jobs/job-records');
  const lanes = new (source<typeof AllLanes>('pool/lanes/lanes').Lanes)(
    pool,
    { post: nothing } as never,
    { promote: nothing } as never,
  );
  const records = new (source<typeof Records>('pool/jobs/job-records').JobRecords)(pool.jobs);
  const readers = results.map((buffer) => new ResultReader(buffer));
  const queue = lanes.takeQueue();
  lanes.open({ id: LANE, queue } as never, { concurrency } as never);

  const end = (submission: Records.Submission, how: string) => {
    self.note(how, submission.job);
    queue.forget(submission);
    records.close(submission, false);
  };
  const drain = (reader: Results.ResultReader) => {
    const before = records.size;
    for (const tail = reader.loadTail(); reader.next(tail);) end(records.get(reader.job), 'resolved');
    if (records.size < before) reader.release();
    return before - records.size;
  };
  const poller: Pollers.ResultPoller = new (source<typeof Pollers>('pool/result-poller').ResultPoller)(pool, {
    parallelism: 0,
    get outstanding() {
      return records.size;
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
    for (let count = 0; count < jobs; count++) {
      const submission = records.open({} as never, 0);
      Object.assign(submission, { target: LANE, datum: submission.job });
      if (!queue.add(submission)) lanes.noteBacklog(queue);
    }
    poller.kick();
  };
}

function setUpWorker(self: Thread, workerId: number, { source, pool, lane, results, concurrency }: Shared) {
  const { TaskDefinition } = source<typeof Definitions>('task/definition/definition');
  const task = new TaskDefinition((job) => (self.note('ran', job), job), 'sync', 'task');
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
    balance: { rest: () => false },
    status: { isRetiring: false, suspended: 0 },
  };
  const submissions = new (source<typeof AllSubmissions>('worker/submissions/submissions').Submissions)(
    worker as never,
  );
  submissions.open({ id: LANE, task: 1, mode: 'map', buffer: lane.buffer, concurrency } as never);
  const scheduler = {
    worker,
    submissions,
    attend: nothing,
    ownForks: { next: nothing },
    publisher: { queuedCount: 0 },
    thief: { stealOne: () => false },
    compensation: { isStandingBy: false },
  };
  const loop = new (source<typeof Loops>('worker/loop').WorkerLoop)(scheduler as never, nothing);
  return () => {
    restartClock();
    loop.beginSlice();
  };
}
