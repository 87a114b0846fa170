import { atomics } from '../atomics';
import { EventCount } from '../event-count';
import { Layout, LINE } from '../layout';
import { Region } from '../region';
import { JOB_TABLE_WORDS, JobTable } from './job-table';
import { JOB_UPDATE_WORDS, JobUpdates } from './job-updates';
import { LANE_COUNT, LANE_WORDS, LaneMemory } from './lane-memory';
import { STOP_FLAG_WORDS, StopFlags } from './stop-flags';

/** Room for the encoded values of submissions: one stream's window, and a reserve for the others. */
const PAYLOAD_BYTES = 96 << 20;

export const NO_TRACE = 0;

const WORD_COUNTS = [
  ...[LINE, LINE, LINE, LINE],
  ...[JOB_UPDATE_WORDS, JOB_UPDATE_WORDS, LANE_COUNT * LANE_WORDS, JOB_TABLE_WORDS, STOP_FLAG_WORDS],
];

export interface PoolBuffers {
  readonly control: SharedArrayBuffer;
  readonly payloads: SharedArrayBuffer;
}

/** The memory that a whole pool shares. Its size is address space: pages cost nothing until written. */
export class PoolMemory {
  /** Idle and joining workers sleep on this. */
  readonly workers: EventCount;
  /** The caller sleeps on this. */
  readonly caller: EventCount;
  readonly jobs: JobTable;
  readonly stopFlags: StopFlags;
  /** Jobs that have been cancelled. */
  readonly cancellations: JobUpdates;
  /** Generators whose yields have been consumed. */
  readonly acknowledgements: JobUpdates;
  readonly payloads: Region;
  // The caller writes both of these.
  private readonly polling: Int32Array;
  private readonly laneBits: Int32Array;
  private readonly laneWords: Int32Array;

  static allocate(): PoolMemory {
    return new PoolMemory({
      control: new SharedArrayBuffer(Layout.bytesFor(...WORD_COUNTS)),
      payloads: new SharedArrayBuffer(PAYLOAD_BYTES),
    });
  }

  constructor(readonly buffers: PoolBuffers) {
    const layout = new Layout(buffers.control);
    const [workers, caller, polling, laneBits, cancellations, acknowledgements, lanes, jobs, stopFlags] =
      WORD_COUNTS.map((count) => layout.take(count));
    this.workers = new EventCount(workers);
    this.caller = new EventCount(caller);
    this.polling = polling;
    this.laneBits = laneBits;
    this.cancellations = new JobUpdates(cancellations);
    this.acknowledgements = new JobUpdates(acknowledgements);
    this.laneWords = lanes;
    this.jobs = new JobTable(jobs);
    this.stopFlags = new StopFlags(stopFlags);
    this.payloads = new Region(buffers.payloads);
  }

  lane(index: number): LaneMemory {
    return new LaneMemory(this.laneWords.subarray(index * LANE_WORDS));
  }

  /** A bit for each lane that may have work. It is set before the lane's first submission is published. */
  get activeLanes(): number {
    return atomics.load(this.laneBits, 0);
  }

  set activeLanes(bits: number) {
    atomics.store(this.laneBits, 0, bits);
  }

  /** The share that workers record their spans in. It is read plainly: publishing the next job publishes this too. */
  get traceId(): number {
    return this.laneBits[1];
  }

  set traceId(id: number) {
    atomics.store(this.laneBits, 1, id);
  }

  /** While it polls, the caller wakes by a timer, and a result need not signal it. */
  get callerIsPolling(): boolean {
    return atomics.load(this.polling, 0) !== 0;
  }

  set callerIsPolling(polling: boolean) {
    atomics.store(this.polling, 0, polling ? 1 : 0);
  }
}
