import type { Packet } from '../codec/format/format';
import { pack } from '../codec/packet';
import type { Lane, LaneSink, LaneSpec } from '../flow/executor';
import { MAX_PERMITS } from '../memory/pool/lane-memory';
import { shielded } from '../platform/threads/guards';
import { VALUE_NAMES } from '../protocol/forms';
import { yieldCost } from '../protocol/reports';
import type { Dispatcher } from './dispatcher';
import type { Client, Submission } from './jobs/job-records';
import type { OpenStream } from './lanes/lanes';
import type { SubmissionQueue } from './lanes/submission-queue';
import { type Lifecycle, shutDownError } from './lifecycle';

/** What a value's record weighs. Counting it keeps a window that is bounded in bytes within the pool's limit. */
const RECORD_BYTES = 64;

/** The yields of one running generator. Both totals wrap. */
interface Credit {
  readonly submission: Submission;
  yielded: number;
  acknowledged: number;
}

/** One stream's way into a pool. */
export class StreamLane implements Lane, Client, OpenStream {
  readonly id: number;
  readonly task: number;
  readonly queue: SubmissionQueue;
  readonly taskName: string;
  readonly timeout: number;
  private readonly root: string;
  private readonly args: Packet | undefined;
  /** By key, for a lane of generators. */
  private readonly credits: Map<number, Credit> | undefined;
  /** Yields come in runs. */
  private lastCredit: Credit | undefined = undefined;
  private outstanding = 0;
  private pausedGenerators = 0;
  private isPaused = false;
  private isClosed = false;
  private needsFlush = false;

  constructor(
    private readonly dispatcher: Dispatcher,
    private readonly lifecycle: Lifecycle,
    private readonly spec: LaneSpec,
    private readonly sink: LaneSink,
  ) {
    const { supervisor, lanes, memory } = dispatcher;
    const { mode, allowance, concurrency } = spec;
    this.taskName = spec.task.name;
    this.timeout = spec.timeout;
    this.root = VALUE_NAMES[mode];
    this.credits = mode === 'stream' || mode === 'flatMap' ? new Map() : undefined;
    this.task = supervisor.announcements.taskId(spec.task);
    this.args = spec.args.length === 0 ? undefined : pack(spec.args, this.taskName, 'options.args');
    this.id = memory.newId();
    this.queue = lanes.takeQueue();
    lanes.open(this, {
      type: 'open',
      id: this.id,
      buffer: this.queue.memory.buffer,
      mode,
      task: this.task,
      args: this.args,
      shares: supervisor.announcements.share(this.args?.shared ?? []),
      concurrency: concurrency === Infinity ? concurrency : Math.min(concurrency, MAX_PERMITS),
      allowance,
    });
  }

  get unconsumed(): number {
    return this.sink.heldCost ?? 0;
  }

  send(key: number, value: unknown): number {
    const { dispatcher, lifecycle } = this;
    if (lifecycle.isShutdown && (lifecycle.isDismissed || !this.sink.isFinishing)) throw shutDownError();
    // Counted first: a getter in the value may close the lane, which must then keep its ring until this is out of it.
    this.outstanding++;
    let submission: Submission;
    try {
      submission = dispatcher.submit(this.queue, this, key, this.id, value, this.root);
    } catch (error) {
      this.countEnded();
      throw error;
    }
    this.credits?.set(key, { submission, yielded: 0, acknowledged: 0 });
    if (this.isClosed) dispatcher.cancel([submission]);
    lifecycle.submitted();
    return dispatcher.lastWeight + RECORD_BYTES;
  }

  setPaused(paused: boolean): void {
    if (paused === this.isPaused || this.isClosed || (paused && this.lifecycle.isShutdown)) return;
    this.isPaused = paused;
    this.queue.ring.setPaused(paused);
    if (!paused) this.dispatcher.memory.workers.signal();
    this.lifecycle.changed();
  }

  acknowledge(key: number, cost: number): void {
    const credit = this.credits?.get(key);
    if (credit === undefined) return;
    const { memory } = this.dispatcher;
    const wasAhead = this.isAhead(credit);
    credit.acknowledged = (credit.acknowledged + cost) | 0;
    memory.jobs.setAcknowledged(credit.submission.job, credit.acknowledged);
    memory.workers.signal();
    if (!wasAhead || this.isAhead(credit)) return;
    this.pausedGenerators--;
    this.lifecycle.changed();
  }

  close(): void {
    if (this.isClosed) return;
    this.isClosed = true;
    if (this.outstanding === 0) return this.release();
    // So that workers start no more while the rest are withdrawn one by one.
    this.queue.ring.setPaused(true);
    this.dispatcher.cancel(this.submissions());
  }

  /** Takes back the values that have not started, and gives their keys. They get no outcome. */
  withdrawUnstarted(): number[] {
    return this.dispatcher.withdraw(this.submissions());
  }

  resolve(key: number, value: unknown, bytes: number): void {
    if (this.mayTell()) this.sink.resolve(key, value, bytes);
  }

  reject(key: number, error: unknown): void {
    // After a timeout the generator is no longer paused, and the next value may get its key before it has ended.
    this.dropCredit(key);
    if (this.mayTell()) this.sink.reject(key, error);
  }

  yielded(submission: Submission, value: unknown, bytes: number): void {
    const { key } = submission;
    if (this.lastCredit?.submission !== submission) this.lastCredit = this.credits?.get(key);
    const credit = this.lastCredit as Credit;
    const cost = yieldCost(bytes, this.spec.allowance);
    credit.yielded = (credit.yielded + cost) | 0;
    if (this.isAhead(credit)) this.pausedGenerators++;
    if (this.mayTell()) this.sink.yield(key, value, cost);
  }

  ended(submission: Submission): void {
    if (this.credits !== undefined) {
      if (this.credits.get(submission.key)?.submission === submission) this.dropCredit(submission.key);
      // The next generator in this row starts from nothing.
      this.dispatcher.memory.jobs.setAcknowledged(submission.job, 0);
    }
    this.countEnded();
  }

  flush(): void {
    this.needsFlush = false;
    if (!this.isClosed) shielded(this.flushSink);
  }

  countDormant(): number {
    if (this.isClosed || (!this.isPaused && this.pausedGenerators === 0)) return 0;
    const cannotStart = this.isPaused || this.pausedGenerators >= this.spec.concurrency;
    return this.pausedGenerators + (cannotStart ? this.queue.countWaiting() : 0);
  }

  shutDown(): void {
    this.setPaused(false);
  }

  fail(error: unknown): void {
    this.dispatcher.fail(this.submissions(), error);
  }

  abort(error: unknown): void {
    if (this.isClosed) return;
    this.close();
    shielded(() => this.sink.abort(error));
  }

  private readonly flushSink = (): void => this.sink.flush();

  private submissions(): Submission[] {
    return this.dispatcher.jobs.filter(({ client }) => client === this);
  }

  private countEnded(): void {
    if (--this.outstanding === 0 && this.isClosed) this.release();
  }

  private dropCredit(key: number): void {
    this.lastCredit = undefined;
    const credit = this.credits?.get(key);
    if (credit !== undefined && this.isAhead(credit)) this.pausedGenerators--;
    this.credits?.delete(key);
  }

  private isAhead({ yielded, acknowledged }: Credit): boolean {
    return ((yielded - acknowledged) | 0) >= this.spec.allowance;
  }

  private mayTell(): boolean {
    if (this.isClosed) return false;
    if (!this.needsFlush) this.dispatcher.lanes.flushLater(this);
    return (this.needsFlush = true);
  }

  private release(): void {
    this.dispatcher.lanes.close(this);
    this.dispatcher.supervisor.announcements.unshare(this.args?.shared ?? []);
  }
}
