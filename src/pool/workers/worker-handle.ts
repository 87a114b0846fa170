import { unpack } from '../../codec/packet';
import { decode } from '../../codec/reading/decoder';
import type { PoolBuffers } from '../../memory/pool/pool-memory';
import { ResultReader, resultRingBytes } from '../../memory/pool/result-ring';
import { WorkerMemory } from '../../memory/pool/worker-memory';
import { Attention, NO_JOB, type WorkerStatus } from '../../memory/pool/worker-status';
import { soon } from '../../platform/continuations';
import { spawnThread, type Thread, type WorkerOptions } from '../../platform/threads/spawn';
import { portPair, receive } from '../../platform/threads/threads';
import type {
  Mail,
  Notice,
  PostedNotice,
  PostedReport,
  WorkerIdentity,
  WorkerSettings,
  WorkerSetup,
} from '../../protocol/messages';
import { Report } from '../../protocol/reports';

const RESULT_BYTES = 1 << 20;

export interface HandleListener {
  report(worker: WorkerHandle, kind: Report, job: number, value: unknown, bytes: number): void;
  notice(worker: WorkerHandle, notice: Exclude<Notice, PostedReport>): void;
}

/** One worker, as the caller sees it. */
export class WorkerHandle {
  readonly identity: WorkerIdentity;
  readonly status: WorkerStatus;
  thread: Thread | undefined = undefined;
  /** Why the pool ended its thread, if it did. */
  killReason: Error | undefined = undefined;
  hasReported = false;
  /** The numbers of the buffers that it has shared and not retracted. */
  readonly shares = new Set<number>();
  /** Shared queues that must hear when it ends. */
  readonly exitCleanups = new Map<number, SharedArrayBuffer>();
  private readonly ports = portPair();
  private readonly resultBuffer = new SharedArrayBuffer(resultRingBytes(RESULT_BYTES));
  private readonly results = new ResultReader(this.resultBuffer);
  private received = 0;

  constructor(
    readonly workerId: number,
    readonly index: number,
    /** How many rounds of start-up failures had passed when it was started. */
    readonly round: number,
    private readonly listener: HandleListener,
  ) {
    const memory = WorkerMemory.allocate();
    this.status = memory.status;
    this.identity = { workerId, index, buffers: memory.buffers };
  }

  /** A thread that can't even be created ends like any other, a moment later. */
  start(
    settings: WorkerSettings,
    pool: PoolBuffers,
    options: WorkerOptions,
    onExit: (cause: unknown) => void,
  ): void {
    const setup: WorkerSetup = {
      ...settings,
      ...this.identity,
      pool,
      results: this.resultBuffer,
      port: this.ports[1],
    };
    try {
      this.thread = spawnThread(setup, setup.port, options, onExit);
    } catch (error) {
      soon(() => onExit(error));
    }
  }

  /** Follow it with a signal. */
  mail(mail: Mail, transfer?: ArrayBuffer[]): void {
    this.ports[0].postMessage(mail, transfer);
    this.status.raise(Attention.Mail);
  }

  kill(reason: Error): void {
    this.killReason ??= reason;
    // The thread takes a moment to end, and must start nothing else meanwhile.
    this.status.retire();
    this.thread?.kill();
  }

  /** It has got as far as running a task. */
  get hasWorked(): boolean {
    const { status } = this;
    return this.hasReported || status.runningJob !== NO_JOB || status.suspended > 0 || status.steals > 0;
  }

  get hasNews(): boolean {
    return this.results.loadTail() !== this.results.head || this.results.loadPosted() !== this.received;
  }

  /** Passes on what the worker has sent so far, in order, and gives how many things that was. */
  drain(): number {
    // The tail first: a record before it can only follow a notice that has been counted by now.
    const tail = this.results.loadTail();
    const posted = this.results.loadPosted();
    let count = 0;
    while (this.received !== posted) {
      this.received = (this.received + 1) | 0;
      count += this.readNotice(receive(this.ports[0]) as PostedNotice);
    }
    return count + this.readRecords(tail);
  }

  /** For a worker that has ended, perhaps between sending a notice and counting it. */
  drainAndClose(): void {
    for (let posted; (posted = receive<PostedNotice>(this.ports[0]));) this.readNotice(posted);
    this.readRecords(this.results.loadTail());
    this.ports[0].close();
  }

  private readNotice({ after, notice }: PostedNotice): number {
    const count = this.readRecords(after);
    if (notice.type === 'report') this.readPosted(notice);
    else this.listener.notice(this, notice);
    return count + 1;
  }

  private readPosted({ kind, job, packet, weight }: PostedReport): void {
    this.hasReported = true;
    let value: unknown;
    try {
      value = packet && unpack(packet);
    } catch (error) {
      return this.listener.report(this, unreadable(kind), job, error, 0);
    }
    this.listener.report(this, kind, job, value, weight);
  }

  private readRecords(limit: number): number {
    const { results, listener } = this;
    let count = 0;
    for (; results.next(limit); count++) {
      let kind: Report = results.kind;
      let value: unknown;
      if (kind === Report.Number || kind === Report.YieldedNumber)
        value = results.region.floats[results.offset >> 3];
      else if (results.bytes > 0) {
        try {
          value = decode(results.region, results.offset);
        } catch (error) {
          kind = unreadable(kind);
          value = error;
        }
      }
      listener.report(this, kind, results.job, value, results.bytes);
    }
    if (count === 0) return 0;
    this.hasReported = true;
    results.release();
    return count;
  }
}

function unreadable(kind: Report): Report {
  return kind === Report.YieldedValue ? Report.UnreadableYield : Report.Error;
}
