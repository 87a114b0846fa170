import { SerializationError, WorkerCrashError } from '../../errors';
import { timedOut } from '../../flow/executor';
import { messageOf, wrongType } from '../../options';
import { withoutContext } from '../../platform/caller-context';
import { setImmediate } from '../../platform/time';
import { Kind, KIND_PREFIX, type Order, Progress, type Reply, type Report } from '../common/messages';
import type { WebWorker } from '../common/options';
import { openParcel, transfersOf } from '../common/parcel';
import type { Batch, BatchOwner } from './batch';
import { Deadline } from './deadline';

/** Milliseconds. A browser says nothing of a script that loads and never calls `serveTasks`. */
const LOAD_TIME = 30_000;
/** Milliseconds in which a worker that is not computing has surely answered. */
const ANSWER_TIME = 1000;

const taken = new WeakSet<WebWorker>();

export const enum WorkerState {
  Loading,
  Serving,
  /** It has code that won't stop. It gets no more batches, and is ended once it has no other. */
  Retiring,
  Ended,
}

export interface WorkerListener {
  /** The worker's state or load has changed, and these lanes have news to flush. */
  changed(worker: WorkerHandle, lanes: Iterable<BatchOwner>): void;
  failedToLoad(worker: WorkerHandle, error: Error): void;
}

interface WorkerEvent {
  readonly data?: Reply | null;
  readonly message?: string;
  preventDefault(): void;
}

/** The page's side of one worker: what it has been given, and when to give up on it. */
export class WorkerHandle {
  state = WorkerState.Loading;
  private worker: WebWorker | undefined = undefined;
  /** By id, until each has ended. */
  private readonly batches = new Map<number, Batch>();
  /** The batch that it was given last, until it says that it is free. */
  private current: Batch | undefined = undefined;
  /** The batch that is known to have the thread. Nobody knows whose code follows an `await`. */
  private running: Batch | undefined = undefined;
  /** It owes a `Ready`, and so may be stuck. */
  private isAsked = false;
  /** What a cancelled task has left behind may take the thread at any time. */
  private hasCancelled = false;
  private replyCount = 0;
  /** One of its replies is being handled. */
  private isHeard = false;
  /** The open lanes whose `args` it has. */
  private readonly lanesWithArgs = new Set<number>();
  /** For its first `Ready`, and for whatever it owes while none of its batches has started. */
  private readonly answer = new Deadline();

  /** The listener hears nothing during this call. */
  constructor(
    create: () => WebWorker,
    private readonly killAfter: number,
    private readonly listener: WorkerListener,
  ) {
    try {
      withoutContext(() => this.listenTo(create()));
    } catch (error) {
      setImmediate(() => this.crash(error));
    }
    this.answer.set(LOAD_TIME, () =>
      this.crash(new Error(`Its script did not call serveTasks within ${LOAD_TIME} ms.`)),
    );
  }

  get isFree(): boolean {
    return this.state === WorkerState.Serving && this.current === undefined && !this.isAsked;
  }

  get batchCount(): number {
    return this.batches.size;
  }

  /**
   * A value that has been posted can't be taken back, and is lost with its worker. So one that may be busy with code
   * which the page can't see is asked first. It must be free, and if this gives true it is not until it has answered.
   */
  askIfInDoubt(): boolean {
    if (this.isHeard || (this.batches.size === 0 && !this.hasCancelled)) return false;
    this.isAsked = true;
    this.post({ kind: Kind.Hello });
    this.expectAnswer();
    return true;
  }

  /** It must be free. The batch's owner hears nothing during this call. */
  run(batch: Batch): void {
    const { id: lane, spec, args } = batch.owner;
    const values = batch.items.map((item) => item.parcel);
    for (const item of batch.items) item.parcel = undefined;
    const sendsArgs = args !== undefined && !this.lanesWithArgs.has(lane);
    this.batches.set(batch.id, (this.current = batch));
    this.expectAnswer();
    try {
      const order = { batch: batch.id, lane, spec, args: sendsArgs ? args : undefined, values };
      this.post({ kind: Kind.Run, ...order }, transfersOf(values));
      if (sendsArgs) this.lanesWithArgs.add(lane);
    } catch (cause) {
      setImmediate(() => this.refuse(batch, cause));
    }
  }

  acknowledge(batch: Batch, cost: number): void {
    this.post({ kind: Kind.Acknowledge, batch: batch.id, index: batch.answeredCount, cost });
  }

  cancel(batch: Batch): void {
    batch.isCancelled = this.hasCancelled = true;
    this.tellToStop(batch, false);
  }

  forget(lane: number): void {
    if (this.lanesWithArgs.delete(lane)) this.post({ kind: Kind.Forget, lane });
  }

  /** Only when it has no batch that a lane still wants. */
  terminate(): void {
    this.state = WorkerState.Ended;
    this.worker?.terminate();
    this.answer.clear();
    for (const batch of this.batches.values()) batch.stopTimers();
    this.batches.clear();
  }

  private listenTo(worker: WebWorker): void {
    if (typeof worker?.terminate !== 'function') throw wrongType('What worker() gives', 'a Worker', worker);
    if (taken.has(worker))
      throw new TypeError('worker() gave the same Worker twice. Make a new one in each call.');
    taken.add((this.worker = worker));
    worker.addEventListener('message', (event) => {
      const { data } = event as WorkerEvent;
      // The program may send messages of its own.
      if (this.state === WorkerState.Ended || !String(data?.kind).startsWith(KIND_PREFIX)) return;
      this.replyCount++;
      this.isHeard = true;
      this.hear(data!);
      this.isHeard = false;
    });
    worker.addEventListener('messageerror', () => this.crash(new Error('Its message could not be read.')));
    worker.addEventListener('error', (event) => {
      const { message } = event as WorkerEvent;
      (event as WorkerEvent).preventDefault();
      this.crash(new Error(message || 'Its script, or one that it imports, could not be fetched or parsed.'));
    });
    this.post({ kind: Kind.Hello });
  }

  private post(order: Order, transfer: ArrayBuffer[] = []): void {
    this.worker!.postMessage(order, transfer);
  }

  private hear(reply: Reply): void {
    switch (reply.kind) {
      case Kind.Report:
        return this.reported(this.batches.get(reply.batch)!, reply);
      case Kind.Started:
        return this.started(this.batches.get(reply.batch)!);
      case Kind.GaveWay:
        return (this.running = undefined);
      case Kind.Crashed:
        return this.crash(openParcel(reply.cause));
      case Kind.Ready:
        if (this.state === WorkerState.Loading) this.state = WorkerState.Serving;
        this.isAsked = false;
        this.expectAnswer();
        return this.listener.changed(this, []);
    }
  }

  private started(batch: Batch): void {
    this.running = batch;
    if (batch.hasStarted) return;
    batch.hasStarted = true;
    this.expectAnswer();
    const { name, spec } = batch.owner;
    // A cancelled value's timeout still applies.
    batch.timeout.set(spec.timeout, () => {
      batch.hasTimedOut = true;
      if (batch.isCancelled) return;
      batch.owner.fail(batch, timedOut(name, spec.timeout));
      this.cancel(batch);
      this.listener.changed(this, [batch.owner]);
    });
  }

  /** With none of its batches under way, only code that a task has left behind can keep a worker from answering. */
  private expectAnswer(): void {
    const { size } = this.batches;
    const isOwed = size === 0 ? this.isAsked : size === 1 && this.current?.hasStarted === false;
    if (!isOwed) return this.answer.clear();
    const message = 'It did not answer. A callback that a task left behind may be stuck.';
    this.answer.set(this.killAfter, () => this.crash(new Error(message)), ANSWER_TIME);
  }

  private reported(batch: Batch, report: Report): void {
    try {
      if (!batch.isCancelled) batch.owner.take(batch, report);
    } catch (error) {
      // No memory for a result, say. The reports that follow could not be matched with their values.
      return this.crash(error);
    }
    if (report.progress === Progress.Ended) this.remove(batch);
    else if (report.progress === Progress.Waiting && batch === this.current)
      this.current = this.running = undefined;
    if (this.state === WorkerState.Retiring && this.batches.size === 0) this.terminate();
    this.listener.changed(this, batch.isCancelled ? [] : [batch.owner]);
  }

  private refuse(batch: Batch, cause: unknown): void {
    if (!this.batches.has(batch.id)) return;
    const { owner } = batch;
    this.remove(batch);
    const message = `A value of ${owner.name} could not be posted to a worker: ${messageOf(cause)}`;
    if (!batch.isCancelled) owner.fail(batch, new SerializationError(message, { cause }));
    this.listener.changed(this, [owner]);
  }

  private remove(batch: Batch): void {
    batch.stopTimers();
    this.batches.delete(batch.id);
    if (batch === this.current) this.current = undefined;
    if (batch === this.running) this.running = undefined;
    this.expectAnswer();
  }

  private tellToStop(batch: Batch, isRepeated: boolean): void {
    const { killAfter, replyCount } = this;
    this.isAsked = true;
    this.post({ kind: Kind.Cancel, batch: batch.id });
    // A worker has two chances to answer, unless the task has timed out and the first is long enough to judge by.
    const isLastChance = isRepeated || (batch.hasTimedOut && killAfter >= ANSWER_TIME);
    batch.kill.set(isRepeated ? Math.max(killAfter, ANSWER_TIME) : killAfter, () =>
      this.overdue(batch, this.replyCount === replyCount && isLastChance),
    );
  }

  /**
   * A cancelled batch has not ended. Ending its worker would fail the other values there, so that is put off while
   * the worker answers, or is known to be in another batch. A pool spares a worker that is in another job likewise.
   */
  private overdue(batch: Batch, isSilent: boolean): void {
    const isToBlame = this.running === undefined ? isSilent : this.running === batch;
    if (isToBlame || this.wantedBatches().length === 0) {
      const event = batch.hasTimedOut ? 'had timed out' : 'was cancelled';
      return this.crash(new Error(`It was ended, as ${batch.owner.name} ran on after it ${event}.`));
    }
    this.state = WorkerState.Retiring;
    this.tellToStop(batch, true);
    this.listener.changed(this, []);
  }

  private wantedBatches(): Batch[] {
    return [...this.batches.values()].filter((batch) => !batch.isCancelled);
  }

  private crash(cause: unknown): void {
    const { state } = this;
    if (state === WorkerState.Ended) return;
    const wanted = this.wantedBatches();
    const failure = (event: string): Error =>
      new WorkerCrashError(`${event}: ${messageOf(cause)}`, { cause });
    this.terminate();
    if (state === WorkerState.Loading)
      return this.listener.failedToLoad(this, failure("A worker can't start"));
    for (const batch of wanted)
      batch.owner.fail(batch, failure(`The worker that had ${batch.owner.name} died`));
    this.listener.changed(this, new Set(wanted.map((batch) => batch.owner)));
  }
}
