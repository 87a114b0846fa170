import { atomics } from '../atomics';
import { EventCount } from '../event-count';
import { Layout, LINE } from '../layout';
import { Region } from '../region';
import { JOB_TABLE_WORDS, JobTable } from './job-table';

/** Room for the encoded arguments of outstanding submissions. What doesn't fit goes by port. */
const PAYLOAD_BYTES = 16 << 20;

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
  readonly payloads: Region;
  private readonly polling: Int32Array;
  private readonly lastId: Int32Array;

  static allocate(): PoolMemory {
    return new PoolMemory({
      control: new SharedArrayBuffer(Layout.bytesFor(LINE, LINE, LINE, LINE, JOB_TABLE_WORDS)),
      payloads: new SharedArrayBuffer(PAYLOAD_BYTES),
    });
  }

  constructor(readonly buffers: PoolBuffers) {
    const layout = new Layout(buffers.control);
    this.workers = new EventCount(layout.take(LINE));
    this.caller = new EventCount(layout.take(LINE));
    this.polling = layout.take(LINE);
    this.lastId = layout.take(LINE);
    this.jobs = new JobTable(layout.take(JOB_TABLE_WORDS));
    this.payloads = new Region(buffers.payloads);
  }

  /** A number for a task, a share or a lane that no other thread of the pool gives out. Never 0. */
  newId(): number {
    return (atomics.add(this.lastId, 0, 1) + 1) | 0 || this.newId();
  }

  /** While it polls, the caller wakes by a timer, and a result need not signal it. */
  get callerIsPolling(): boolean {
    return atomics.load(this.polling, 0) !== 0;
  }

  set callerIsPolling(polling: boolean) {
    atomics.store(this.polling, 0, polling ? 1 : 0);
  }
}
