import { unpack } from '../../codec/packet';
import { decode } from '../../codec/reading/decoder';
import type { PoolMemory } from '../../memory/pool/pool-memory';
import { ResultReader, resultRingBytes } from '../../memory/pool/result-ring';
import { WorkerMemory } from '../../memory/pool/worker-memory';
import { Attention, NO_JOB, type WorkerStatus } from '../../memory/pool/worker-status';
import { soon } from '../../platform/microtasks';
import { type OutputName, OutputRelay } from '../../platform/threads/output';
import { spawnThread, type Thread, type WorkerOptions } from '../../platform/threads/spawn';
import { portPair, receive } from '../../platform/threads/threads';
import { timeOrigin } from '../../platform/time';
import type {
  Notice,
  PoolNotice,
  PostedNotice,
  PostedReport,
  WorkerIdentity,
  WorkerSettings,
  WorkerSetup,
} from '../../protocol/messages';
import { isBareNumber, Report } from '../../protocol/reports';
import { Introductions } from './introductions';
import { Mailbox } from './mailbox';

/** Address space. Only a burst of large results touches more than the first few megabytes. */
const RESULT_BYTES = 32 << 20;
/** About what a worker's deque, cells and status come to. */
const CONTROL_BYTES = 256 << 10;

const LARGE_RESULT = 4096;
const NO_COMPANIONS = { companions: undefined, weight: undefined };

export interface HandleListener {
  report(worker: WorkerHandle, kind: Report, job: number, value: unknown, bytes: number): void;
  notice(worker: WorkerHandle, notice: PoolNotice): void;
}

/** One worker, as the caller sees it. */
export class WorkerHandle {
  readonly identity: WorkerIdentity;
  readonly status: WorkerStatus;
  readonly mailbox: Mailbox;
  readonly introductions: Introductions;
  thread: Thread | undefined = undefined;
  /** Why the pool ended its thread, if it did. */
  killReason: Error | undefined = undefined;
  hasReported = false;
  onReady!: (failure: Error | void) => void;
  onEnded!: () => void;
  /** Resolves when it has run `onStart`, or to why it never will. */
  readonly ready = new Promise<Error | void>((resolve) => (this.onReady = resolve));
  readonly ended = new Promise<void>((resolve) => (this.onEnded = resolve));
  /** The numbers of the buffers that it has shared and not retracted. */
  readonly shares = new Set<number>();
  /** Shared queues that must hear when it ends. */
  readonly exitCleanups = new Map<number, SharedArrayBuffer>();
  readonly output = { stdout: this.relay('stdout'), stderr: this.relay('stderr') };
  private readonly ports = portPair();
  private readonly resultBuffer = new SharedArrayBuffer(resultRingBytes(RESULT_BYTES));
  private readonly results = new ResultReader(this.resultBuffer);
  private received = 0;
  /** Taken from the port, and waiting for the records before it. */
  private nextNotice: PostedNotice | undefined = undefined;
  private companions: Extract<Notice, { type: 'companions' }> | undefined = undefined;
  private unreadPortion = 0;

  constructor(
    readonly workerId: number,
    readonly index: number,
    /** How many rounds of start-up failures had passed when it was started. */
    readonly round: number,
    private readonly pool: PoolMemory,
    private readonly listener: HandleListener,
  ) {
    const memory = WorkerMemory.allocate();
    this.status = memory.status;
    this.mailbox = new Mailbox(this.ports[0], this.status, pool.workers);
    this.introductions = new Introductions(this.mailbox, memory);
    this.identity = { workerId, index, buffers: memory.buffers };
  }

  /** A thread that can't even be created ends like any other, a moment later. */
  start(settings: WorkerSettings, options: WorkerOptions, onExit: (cause: unknown) => void): void {
    const setup: WorkerSetup = {
      ...settings,
      ...this.identity,
      pool: this.pool.buffers,
      timeOrigin,
      results: this.resultBuffer,
      port: this.ports[1],
    };
    try {
      this.thread = spawnThread(setup, setup.port, options, {
        abandoned: () => this.abandon(),
        exited: onExit,
      });
    } catch (error) {
      soon(() => onExit(error));
    }
  }

  kill(reason: Error): void {
    this.killReason ??= reason;
    // The thread takes a moment to end, and must start nothing else meanwhile.
    this.status.retire();
    this.thread?.kill();
    // As a worker that exits does for itself: no wait of its should be left for another thread to end in its teardown.
    this.pool.workers.signalRegardless();
  }

  /** It has got as far as running a task. */
  get hasWorked(): boolean {
    const { status } = this;
    return this.hasReported || status.runningJob !== NO_JOB || status.suspended > 0 || status.steals > 0;
  }

  /** The shared memory that it has used. */
  get residentBytes(): number {
    return CONTROL_BYTES + this.status.arenaBytes + this.results.residentBytes;
  }

  /** The job of its next record, if that is a large result, or else `NO_JOB`. */
  get nextLargeResult(): number {
    const { results } = this;
    const isLarge = results.peek(results.loadTail()) && results.bytes >= LARGE_RESULT;
    return isLarge && results.kind === (Report.Value as number) ? results.job : NO_JOB;
  }

  get hasNews(): boolean {
    return this.results.loadTail() !== this.results.head || this.results.loadPosted() !== this.received;
  }

  /** Passes on what the worker has sent so far, in order, or about `portion` bytes of it. Gives how many things. */
  drain(portion: number): number {
    // The tail first: a record before it can only follow a notice that has been counted by now.
    const tail = this.results.loadTail();
    const posted = this.results.loadPosted();
    let count = 0;
    this.unreadPortion = portion;
    while (this.received !== posted) {
      const { after, notice } = (this.nextNotice ??= receive(this.ports[0]) as PostedNotice);
      count += this.readRecords(after);
      if (this.unreadPortion <= 0) return count;
      this.nextNotice = undefined;
      this.received = (this.received + 1) | 0;
      this.readNotice(notice);
      count++;
    }
    return count + this.readRecords(tail);
  }

  /** For a worker that has ended, perhaps between sending a notice and counting it. */
  drainAndClose(): void {
    this.unreadPortion = Infinity;
    for (
      let posted = this.nextNotice;
      (posted ??= receive<PostedNotice>(this.ports[0]));
      posted = undefined
    ) {
      this.readRecords(posted.after);
      this.readNotice(posted.notice);
    }
    this.readRecords(this.results.loadTail());
    this.introductions.close();
    this.mailbox.close();
  }

  private abandon(): void {
    this.status.abandon();
    this.status.raise(Attention.Mail);
    this.pool.workers.signal();
  }

  private relay(name: OutputName): OutputRelay {
    return new OutputRelay(name, (bytes) => {
      this.mailbox.send({ type: 'written', name, bytes });
      this.pool.workers.signal();
    });
  }

  private readNotice(notice: Notice): void {
    if (notice.type === 'report') this.readPosted(notice);
    else if (notice.type === 'companions') this.companions = notice;
    else this.listener.notice(this, notice);
  }

  private readPosted({ kind, job, packet, weight }: PostedReport): void {
    this.hasReported = true;
    this.unreadPortion -= packet?.bytes.byteLength ?? 0;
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
    for (; this.unreadPortion > 0 && results.next(limit); count++) {
      this.unreadPortion -= results.bytes;
      let kind: Report = results.kind;
      let { bytes } = results;
      let value: unknown;
      if (isBareNumber(kind)) value = results.region.floats[results.offset >> 3];
      else if (bytes > 0) {
        const { companions, weight = bytes } = this.companions ?? NO_COMPANIONS;
        this.companions = undefined;
        bytes = weight;
        try {
          value = decode(results.region, results.offset, companions?.shared, companions?.carried);
        } catch (error) {
          kind = unreadable(kind);
          value = error;
        }
      }
      listener.report(this, kind, results.job, value, bytes);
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
