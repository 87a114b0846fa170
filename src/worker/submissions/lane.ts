import type { Packet } from '../../codec/format/format';
import { unpack } from '../../codec/packet';
import { decode } from '../../codec/reading/decoder';
import { LaneMemory } from '../../memory/pool/lane-memory';
import { NO_PERMIT, type Permits } from '../../memory/pool/permits';
import { RingReader } from '../../memory/pool/submission-ring';
import { now } from '../../platform/time';
import { Form, placeOf } from '../../protocol/forms';
import type { LaneOpening } from '../../protocol/messages';
import { Report } from '../../protocol/reports';
import { readShareList, shareListBytes } from '../../protocol/share-list';
import { neverCompleted, type TaskDefinition } from '../../task/definition/definition';
import { isFailure, Outcome } from '../../task/outcome';
import { Scope, type ScopeOwner } from '../../task/scope';
import type { WorkerContext } from '../context/worker-context';
import { foldingTask } from './fold';
import type { Generators } from './generators';

/** Starts a claimed submission, whose value has come by port. */
export type ParcelClaim = (packet: Packet) => void;

export interface LaneHost {
  readonly generators: Generators;
  awaitParcel(claim: ParcelClaim): void;
}

/** One worker's side of a stream, or of the pool's direct calls: claims submissions, runs them, reports. */
export class Lane implements ScopeOwner {
  readonly isFork = false;
  private readonly ring: RingReader;
  private readonly permits: Permits | undefined;
  private readonly spreadsValue: boolean;
  /** Kept from one value to the next, so that a run of quick values takes it once. */
  private permit = NO_PERMIT;
  /** The permits of values that have started and outlast their first call. */
  private readonly lingering = new Map<Scope, number>();
  private task: TaskDefinition | undefined = undefined;
  private args: unknown[] | undefined = undefined;

  constructor(
    private readonly worker: WorkerContext,
    private readonly host: LaneHost,
    readonly opening: LaneOpening,
  ) {
    const memory = new LaneMemory(opening.buffer);
    this.ring = new RingReader(memory.ring);
    this.permits = memory.permits(opening.concurrency);
    this.spreadsValue = opening.mode === 'call' || opening.mode === 'stream';
  }

  get mayHaveWaiting(): boolean {
    return this.ring.mayHaveWaiting();
  }

  /** Starts up to `limit` submissions, and gives whether it started any. */
  run(limit: number): boolean {
    const { ring, worker } = this;
    const start = now();
    const from = ring.cursor;
    let started = 0;
    if (ring.refresh()) {
      while (started < limit && ring.peek()) {
        const task = this.taskFor(ring.target);
        if (task === undefined || !this.mayStart(task)) {
          if (ring.isWaiting()) break;
        } else if (ring.claim(worker.workerId)) {
          started++;
          if (!this.start(task)) break;
        }
      }
      ring.shareProgress();
    }
    if (this.task?.maySuspend === false && ring.cursor !== from)
      worker.throttle.ran(started, start, started < limit);
    if (ring.wantsRefill()) worker.pool.caller.signal();
    return started > 0;
  }

  /** For a worker that turns to something else. */
  releasePermit(): void {
    this.giveBack(this.handOverPermit());
  }

  /** Runs a call that came by port. */
  runPacket(job: number, task: TaskDefinition, form: number, packet: Packet, permit = NO_PERMIT): void {
    const scope = new Scope(job, task, this);
    if (permit !== NO_PERMIT) this.lingering.set(scope, permit);
    if (this.wantsCancelled(scope)) return scope.finish(Outcome.Value, undefined);
    if (form & Form.ReportStart) this.worker.outbox.event(Report.Started, job);
    scope.run(() => this.call(task, unpack(packet)), undefined);
  }

  suspended(): void {}

  settled(scope: Scope): void {
    if (isFailure(scope.outcome) && scope.task.kind === 'completer') scope.cancel();
  }

  ended(scope: Scope): void {
    const { job, task, outcome, strayFailure: stray } = scope;
    if (stray !== undefined && (stray.isFatal || !isFailure(outcome))) this.reportError(scope, stray.error);
    else if (isFailure(outcome)) this.reportError(scope, scope.value);
    else if (outcome === Outcome.None) this.reportError(scope, scope.cancellation ?? neverCompleted(task));
    else this.worker.outbox.result(job, scope.value, task.name);
    if (this.lingering.size === 0) return;
    this.giveBack(this.lingering.get(scope) ?? NO_PERMIT);
    this.lingering.delete(scope);
  }

  wantsCancelled(scope: Scope): boolean {
    return this.worker.pool.jobs.isCancelled(scope.job);
  }

  /** Calls the task for the submission that was claimed last. */
  callClaimed(task: TaskDefinition): unknown {
    const { datum, form } = this.ring;
    return this.call(
      task,
      placeOf(form) === Form.Number ? datum : this.decodeBlock(datum | 0, placeOf(form)),
    );
  }

  private reportError({ job, task }: Scope, error: unknown): void {
    this.worker.outbox.error(job, task.explain ? task.explain(error) : error);
  }

  private taskFor(target: number): TaskDefinition | undefined {
    const { id, task } = this.opening;
    if (task === undefined) return this.worker.catalog.ready(target);
    // Another target means that a later stream has the ring, and the mail that says so is still unread.
    return target === id ? (this.task ??= this.adapt(this.worker.catalog.ready(task))) : undefined;
  }

  private adapt(task: TaskDefinition | undefined): TaskDefinition | undefined {
    const { mode, allowance } = this.opening;
    if (task === undefined || mode === 'map') return task;
    return mode === 'fold' ? foldingTask(task) : this.host.generators.asTask(task, allowance);
  }

  private mayStart(task: TaskDefinition): boolean {
    if (task.maySuspend && this.worker.balance.shouldDefer()) return false;
    if (this.permits === undefined) return true;
    if (this.permit === NO_PERMIT) this.permit = this.permits.acquire(this.worker.workerId);
    return this.permit !== NO_PERMIT;
  }

  /** Runs what the ring has just given. False if the worker's loop should have a turn before the next. */
  private start(task: TaskDefinition): boolean {
    const { job, form } = this.ring;
    if (placeOf(form) === Form.Parcel) return this.askForParcel(task, job, form);
    if (form & Form.ReportStart) this.worker.outbox.event(Report.Started, job);
    const scope = new Scope(job, task, this);
    scope.run(callClaimed, this);
    if (!scope.hasEnded && this.permit !== NO_PERMIT) this.lingering.set(scope, this.handOverPermit());
    return !scope.isWatched;
  }

  private askForParcel(task: TaskDefinition, job: number, form: number): boolean {
    const permit = this.handOverPermit();
    this.host.awaitParcel((packet) => this.runPacket(job, task, form, packet, permit));
    this.worker.outbox.event(Report.WantsParcel, job);
    return false;
  }

  private decodeBlock(offset: number, place: Form): unknown {
    const { payloads } = this.worker.pool;
    if (place === Form.Block) return decode(payloads, offset);
    const ids = readShareList(payloads, offset);
    // They were mailed before the submission was pushed.
    if (this.worker.shares.resolve(ids) === undefined) this.worker.readMail();
    return decode(payloads, offset + shareListBytes(ids.length), this.worker.shares.resolve(ids));
  }

  private call({ run }: TaskDefinition, value: unknown): unknown {
    if (this.spreadsValue) return run(...(value as unknown[]));
    const args = this.args ?? this.unpackArgs();
    return args.length === 0 ? run(value) : run(value, ...args);
  }

  private unpackArgs(): unknown[] {
    const { args, shares } = this.opening;
    if (args === undefined) return (this.args = []);
    // Forks that hold these very buffers need not send them again.
    const shared = this.worker.shares.resolve(shares) ?? args.shared;
    return (this.args = unpack({ ...args, shared }) as unknown[]);
  }

  private handOverPermit(): number {
    const { permit } = this;
    this.permit = NO_PERMIT;
    return permit;
  }

  private giveBack(permit: number): void {
    if (permit === NO_PERMIT) return;
    this.permits?.release(permit);
    if (this.ring.mayHaveWaiting()) this.worker.pool.workers.signal();
  }
}

function callClaimed(task: TaskDefinition, lane: Lane): unknown {
  return lane.callClaimed(task);
}
