import type { Chain } from '../chain';
import { pack } from '../codec/packet';
import type { Lane, LaneSink, LaneSpec } from '../flow/executor';
import type { RingCallee } from '../memory/pool/submission-ring';
import { shielded } from '../platform/threads/guards';
import { Form, MODE_FLAGS, NO_ARGS, stopFlagOf, VALUE_NAMES, withStopFlag } from '../protocol/forms';
import { yieldCost } from '../protocol/reports';
import type { Dispatcher } from './dispatcher';
import type { Client, Submission } from './jobs/job-records';
import type { OpenStream } from './lanes/open-streams';
import { StreamArgs } from './lanes/stream-args';
import { StreamQueue } from './lanes/stream-queue';
import { type Lifecycle, shutDownError } from './lifecycle';
import type { AnnouncedTask } from './workers/announcements';

/** What a value's record weighs. Counting it keeps a window that is bounded in bytes within the pool's limit. */
const RECORD_BYTES = 64;

/** Values of this many bytes keep workers busy for milliseconds, and are still in a cache when they are read. */
const LOOKAHEAD = 2 << 20;

/** The yields of one running generator. Both totals wrap. */
interface Credit {
  readonly submission: Submission;
  yielded: number;
  acknowledged: number;
}

/** One stream's way into a pool. */
export class StreamLane implements Lane, Client, OpenStream {
  readonly callee: RingCallee;
  modeFlags: number;
  readonly taskName: string;
  readonly timeout: number;
  readonly lookahead = LOOKAHEAD;
  previous: OpenStream | undefined = undefined;
  next: OpenStream | undefined = undefined;
  chain: Chain<OpenStream> | undefined = undefined;
  private readonly task: AnnouncedTask;
  private readonly queue: StreamQueue;
  private readonly root: string;
  private readonly args: StreamArgs | undefined = undefined;
  /** By key, for a lane of generators. */
  private readonly credits: Map<number, Credit> | undefined;
  /** Yields come in runs. */
  private lastCredit: Credit | undefined = undefined;
  private outstanding = 0;
  private pausedGenerators = 0;
  private isPaused = false;
  private isClosed = false;
  private hasStopped = false;
  private needsFlush = false;

  constructor(
    private readonly dispatcher: Dispatcher,
    private readonly lifecycle: Lifecycle,
    private readonly spec: LaneSpec,
    private readonly sink: LaneSink,
  ) {
    const { announcements } = dispatcher.supervisor;
    const { mode, allowance, concurrency, args } = spec;
    this.taskName = spec.task.name;
    this.timeout = spec.timeout;
    this.root = VALUE_NAMES[mode];
    this.modeFlags = MODE_FLAGS[mode];
    this.credits = this.modeFlags & Form.Generator ? new Map() : undefined;
    if (args.length > 0)
      this.args = new StreamArgs(
        pack(args, this.taskName, 'options.args'),
        dispatcher.payloads,
        announcements,
      );
    this.task = announcements.task(spec.task);
    this.task.uses++;
    this.callee = { task: this.task.task, args: NO_ARGS, allowance };
    this.queue = new StreamQueue(dispatcher.lanes, concurrency);
    dispatcher.streams.all.push(this);
  }

  get unconsumed(): number {
    return this.sink.heldCost ?? 0;
  }

  get unemitted(): number {
    return this.sink.unemitted ?? 0;
  }

  send(key: number, value: unknown): number {
    const { dispatcher, lifecycle } = this;
    if (lifecycle.isShutdown && (lifecycle.isDismissed || !this.sink.isFinishing)) throw shutDownError();
    // Counted first: a getter in the value may close the lane, which must keep its task until this has ended.
    if (this.outstanding++ === 0) this.beginJobs();
    let submission: Submission;
    try {
      submission = dispatcher.open(this, key, value, this.root);
    } catch (error) {
      this.countEnded();
      throw error;
    }
    this.queue.add(submission);
    this.credits?.set(key, { submission, yielded: 0, acknowledged: 0 });
    this.noteDormancy();
    if (this.isClosed) dispatcher.cancel([submission]);
    lifecycle.submitted();
    return dispatcher.lastWeight + RECORD_BYTES;
  }

  setPaused(paused: boolean): void {
    if (paused === this.isPaused || this.isClosed || (paused && this.lifecycle.isShutdown)) return;
    this.isPaused = paused;
    this.queue.setPaused(paused);
    this.dispatcher.streams.recountLater(this);
    this.lifecycle.changed();
  }

  acknowledge(key: number, cost: number): void {
    const credit = this.credits?.get(key);
    if (credit === undefined) return;
    const { memory } = this.dispatcher;
    const wasAhead = this.isAhead(credit);
    credit.acknowledged = (credit.acknowledged + cost) | 0;
    memory.jobs.setAcknowledged(credit.submission.job, credit.acknowledged);
    memory.acknowledgements.push(credit.submission.job);
    memory.workers.signal();
    if (!wasAhead || this.isAhead(credit)) return;
    this.countPaused(-1);
    this.lifecycle.changed();
  }

  close(): void {
    if (this.isClosed) return;
    this.noteDormancy();
    this.isClosed = true;
    if (this.outstanding === 0) return this.release();
    // So that workers start no more while the rest are withdrawn one by one.
    this.queue.setPaused(true);
    this.dispatcher.cancel(this.queue.submissions());
  }

  /** Takes back the values that have not started, and gives their keys. They get no outcome. */
  withdrawUnstarted(): number[] {
    return this.dispatcher.withdraw(this.queue.submissions());
  }

  resolve(key: number, value: unknown, bytes: number): void {
    if (this.mayTell()) this.sink.resolve(key, value, bytes);
  }

  reject(key: number, error: unknown): void {
    // After a timeout the generator is no longer paused, and the next value may get its key before it has ended.
    this.dropCredit(key);
    if (!this.mayTell()) return;
    if (this.spec.stopsAtFailure && !this.hasStopped) this.stop();
    this.sink.reject(key, error);
  }

  yielded(submission: Submission, value: unknown, bytes: number): void {
    const { key } = submission;
    if (this.lastCredit?.submission !== submission) this.lastCredit = this.credits?.get(key);
    const credit = this.lastCredit as Credit;
    const cost = yieldCost(bytes, this.spec.allowance);
    credit.yielded = (credit.yielded + cost) | 0;
    if (this.isAhead(credit)) this.countPaused(1);
    if (this.mayTell()) this.sink.yield(key, value, cost);
  }

  ended(submission: Submission): void {
    if (this.credits !== undefined) {
      if (this.credits.get(submission.key)?.submission === submission) this.dropCredit(submission.key);
      // The next generator in this row starts from nothing.
      this.dispatcher.memory.jobs.setAcknowledged(submission.job, 0);
    }
    this.queue.ended(submission);
    this.noteDormancy();
    this.countEnded();
  }

  flush(): void {
    this.needsFlush = false;
    if (!this.isClosed) shielded(() => this.sink.flush());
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
    this.dispatcher.fail(this.queue.submissions(), error);
  }

  abort(error: unknown): void {
    if (this.isClosed) return;
    this.close();
    shielded(() => this.sink.abort(error));
  }

  private countPaused(change: 1 | -1): void {
    this.pausedGenerators += change;
    this.dispatcher.streams.recountLater(this);
  }

  /** For a change in its jobs, which matters only if some may be dormant. */
  private noteDormancy(): void {
    if (this.isPaused || this.pausedGenerators > 0) this.dispatcher.streams.recountLater(this);
  }

  private stop(): void {
    this.hasStopped = true;
    this.withdrawUnstarted();
    // In the common lane, workers may have left other streams' values waiting behind these.
    this.dispatcher.memory.workers.signal();
  }

  /** Takes what its jobs refer to, and a stream without any must not hold. */
  private beginJobs(): void {
    const { args, spec, dispatcher } = this;
    if (args !== undefined) this.callee.args = args.acquire();
    if (spec.stopsAtFailure)
      this.modeFlags = withStopFlag(MODE_FLAGS[spec.mode], dispatcher.memory.stopFlags.take());
  }

  private countEnded(): void {
    if (--this.outstanding > 0) return;
    if (this.spec.stopsAtFailure) this.dispatcher.memory.stopFlags.giveBack(stopFlagOf(this.modeFlags));
    this.args?.release();
    if (this.isClosed) this.release();
  }

  private dropCredit(key: number): void {
    this.lastCredit = undefined;
    const credit = this.credits?.get(key);
    if (credit !== undefined && this.isAhead(credit)) this.countPaused(-1);
    this.credits?.delete(key);
  }

  private isAhead({ yielded, acknowledged }: Credit): boolean {
    return ((yielded - acknowledged) | 0) >= this.spec.allowance;
  }

  private mayTell(): boolean {
    if (this.isClosed) return false;
    if (!this.needsFlush) this.dispatcher.streams.flushLater(this);
    return (this.needsFlush = true);
  }

  private release(): void {
    this.dispatcher.streams.all.remove(this);
    this.task.uses--;
    this.args?.retract();
  }
}
