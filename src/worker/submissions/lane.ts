import { type LaneMemory, MAX_PERMITS } from '../../memory/pool/lane-memory';
import { NO_PERMIT, type Permits } from '../../memory/pool/permits';
import { RingReader } from '../../memory/pool/submission-ring';
import { enterWithCount } from '../../platform/caller-context';
import { now } from '../../platform/time';
import { carrierOf, Form, stopFlagOf } from '../../protocol/forms';
import { Report } from '../../protocol/reports';
import { neverCompleted, type TaskDefinition } from '../../task/definition/definition';
import { foldingTask } from '../../task/fork/fold';
import { isFailure, Outcome } from '../../task/outcome';
import { Scope, type ScopeOwner } from '../../task/scope';
import type { WorkerContext } from '../context/worker-context';
import { callClaim, type Claim, keepClaim } from './claim';
import type { Generators } from './generators';

const ADAPTING_FLAGS = Form.Fold | Form.Generator;

export interface LaneHost {
  readonly generators: Generators;
  /** Asks the caller for a claim's value, and calls `start` once that has come. */
  fetchParcel(claim: Claim, start: () => void): void;
  /** Makes it the one lane that may hold a permit which no value is using. */
  enterLane(lane: Lane): void;
  /** Keeps a claim until its task has loaded, and then passes it to the lane's `runKept`. */
  keep(lane: Lane, claim: Claim): void;
}

/** One worker's side of a lane: claims submissions, runs them, and reports on them. */
export class Lane implements ScopeOwner {
  readonly isFork = false;
  private readonly ring: RingReader;
  private readonly permits: Permits;
  private epoch = 0;
  private permitCount = 0;
  /** Kept from one value to the next, so that a run of quick values takes it once. */
  private permit = NO_PERMIT;
  /** The task of the last submission, as adapted to its form, and what that was made from. */
  private task: TaskDefinition | undefined = undefined;
  private readonly adaptedFrom = { task: 0, flags: 0, allowance: 0 };
  /** The claim that `callCurrent` is for. */
  private claim: Claim;

  constructor(
    private readonly worker: WorkerContext,
    private readonly host: LaneHost,
    private readonly memory: LaneMemory,
  ) {
    this.claim = this.ring = new RingReader(memory.ring);
    this.permits = memory.newPermits();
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
    const isOpen = ring.refresh();
    // Even on a paused ring: `startWaiting` may go on with what it has just seen, once that is resumed.
    this.followEpoch();
    if (isOpen) {
      started = this.startWaiting(limit);
      ring.shareProgress();
    }
    if (this.permitCount > 0 && this.task?.maySuspend === false && ring.cursor !== from)
      worker.throttle.ran(started, start);
    if (ring.wantsRefill()) worker.pool.caller.signal();
    return started > 0;
  }

  /** Goes on with the submissions that the last `run` has seen, and gives how many it has started. */
  startWaiting(limit: number): number {
    const { ring } = this;
    let started = 0;
    // Whatever has entered a store, be it only a getter of a result, the next job needs a new context.
    const entries = enterWithCount();
    while (started < limit && entries === enterWithCount() && ring.peek()) {
      const task = this.taskFor(ring);
      const mayClaim = task === undefined ? this.isInTheWay() : this.mayStart(task);
      if (!mayClaim || this.isStopped()) {
        if (ring.isWaiting()) break;
      } else if (ring.claim(this.worker.workerId)) {
        started++;
        if (task === undefined) this.host.keep(this, keepClaim(ring));
        else if (!this.start(task, ring)) break;
      }
    }
    return started;
  }

  /** Runs a claim whose task is ready at last, or that never was in a ring. It needs no permit. */
  runKept(claim: Claim): void {
    const task = this.taskFor(claim) as TaskDefinition;
    if (claim.parcel === undefined && carrierOf(claim.form) === Form.Parcel)
      this.fetch(task, claim, NO_PERMIT);
    else this.runUnlessCancelled(task, claim, NO_PERMIT);
  }

  /** For a worker that turns to something else. */
  releasePermit(): void {
    const { permit } = this;
    this.permit = NO_PERMIT;
    this.giveBack(permit);
  }

  suspended(): void {}

  settled(scope: Scope): void {
    if (isFailure(scope.outcome) && scope.task.kind === 'completer') scope.cancel();
  }

  ended(scope: Scope): void {
    const { task, outcome, strayFailure: stray } = scope;
    const { settings, outbox, activity, wear } = this.worker;
    if (settings.recordTiming) outbox.time(Report.EndedAt, scope.job, activity.now());
    // Before the result, so that the caller's next call finds this worker gone.
    wear?.checkHeap();
    if (stray !== undefined && (stray.isFatal || !isFailure(outcome))) this.reportError(scope, stray.error);
    else if (isFailure(outcome)) this.reportError(scope, scope.value);
    else if (outcome === Outcome.None) this.reportError(scope, scope.cancellation ?? neverCompleted(task));
    else this.reportResult(scope);
    if (scope.permit !== NO_PERMIT) this.takeBack(scope);
    // It ends as it resumes, with no other task here, so the loop goes on at once: with this lane, and its permit.
    if (scope.isSuspended && this.worker.status.suspended === 0) this.host.enterLane(this);
    else if (scope.permit !== NO_PERMIT) this.releasePermit();
  }

  wantsCancelled(scope: Scope): boolean {
    return this.worker.pool.jobs.isCancelled(scope.job);
  }

  callCurrent(task: TaskDefinition): unknown {
    const { claim } = this;
    // A parcel is not to be kept for as long as the lane.
    this.claim = this.ring;
    return callClaim(this.worker, task, claim);
  }

  private reportResult(scope: Scope): void {
    const refusal = this.worker.outbox.result(scope.job, scope.value, scope.task.name);
    if (refusal !== undefined) this.reportError(scope, refusal);
  }

  private reportError({ job, task, stopFlag }: Scope, error: unknown): void {
    this.worker.pool.stopFlags.set(stopFlag);
    this.worker.outbox.error(job, task.explain ? task.explain(error) : error);
  }

  private followEpoch(): void {
    const { epoch } = this.memory;
    if (epoch === this.epoch) return;
    this.epoch = epoch;
    this.permitCount = this.memory.permitCount;
    this.releasePermit();
  }

  private taskFor({ task: id, form, allowance }: Claim): TaskDefinition | undefined {
    const from = this.adaptedFrom;
    const flags = form & ADAPTING_FLAGS;
    if (this.task !== undefined && id === from.task && flags === from.flags && allowance === from.allowance)
      return this.task;
    from.task = id;
    from.flags = flags;
    from.allowance = allowance;
    const task = this.worker.catalog.ready(id);
    if (task === undefined || flags === 0) return (this.task = task);
    return (this.task = flags & Form.Fold ? foldingTask(task) : this.host.generators.asTask(task, allowance));
  }

  /** A module may never finish loading, and the jobs of other tasks must not wait behind its own for ever. */
  private isInTheWay(): boolean {
    return (
      this.permitCount === 0 &&
      this.worker.catalog.isOverdue(this.ring.task) &&
      this.ring.holdsUpAnotherTask()
    );
  }

  /** Whether the stream of what the ring has just given has failed. The caller will withdraw its values. */
  private isStopped(): boolean {
    return this.worker.pool.stopFlags.isSet(stopFlagOf(this.ring.form));
  }

  private mayStart(task: TaskDefinition): boolean {
    if (task.maySuspend && this.worker.balance.shouldDefer()) return false;
    if (this.permitCount === 0) return true;
    // A permit that is taken for nothing is given back with a signal, which would keep every worker from sleeping.
    if (this.permit === NO_PERMIT && !this.isStopped())
      this.permit = this.permits.acquire(this.worker.workerId, this.permitCount);
    return this.permit !== NO_PERMIT;
  }

  /** Runs what the ring has just given. False if the worker's loop should have a turn before the next. */
  private start(task: TaskDefinition, claim: Claim): boolean {
    if (carrierOf(claim.form) === Form.Parcel) {
      this.fetch(task, keepClaim(claim), this.lendPermit());
      return false;
    }
    const scope = this.call(task, claim, NO_PERMIT);
    if (!scope.hasEnded) scope.permit = this.lendPermit();
    return !scope.isWatched && this.worker.wear?.isWornOut !== true;
  }

  private fetch(task: TaskDefinition, claim: Claim, permit: number): void {
    this.host.fetchParcel(claim, () => this.runUnlessCancelled(task, claim, permit));
  }

  private runUnlessCancelled(task: TaskDefinition, claim: Claim, permit: number): void {
    const isCancelled = this.worker.pool.jobs.isCancelled(claim.job);
    if (isCancelled) this.scopeFor(task, claim, permit).finish(Outcome.Value, undefined);
    else this.call(task, claim, permit);
  }

  private scopeFor(task: TaskDefinition, { job, form }: Claim, permit: number): Scope {
    const scope = new Scope(job, task, this);
    scope.permit = permit;
    scope.stopFlag = stopFlagOf(form);
    return scope;
  }

  private call(task: TaskDefinition, claim: Claim, permit: number): Scope {
    const { job, form } = claim;
    const { settings, outbox, activity, wear } = this.worker;
    wear?.countJob();
    if (settings.recordTiming) outbox.time(Report.StartedAt, job, activity.now());
    if (form & Form.ReportStart) outbox.event(Report.Started, job);
    const scope = this.scopeFor(task, claim, permit);
    this.claim = claim;
    scope.run(callCurrent, this);
    if (!scope.hasEnded && carrierOf(form) !== Form.Number) outbox.valueRead(job);
    return scope;
  }

  /** Gives the permit to a value that will take a while, with the epoch that it belongs to. */
  private lendPermit(): number {
    const { permit } = this;
    this.permit = NO_PERMIT;
    return permit === NO_PERMIT ? NO_PERMIT : (this.epoch >>> 0) * MAX_PERMITS + permit;
  }

  /** A stream that has lost its lane has lost its permits too. */
  private takeBack({ permit }: Scope): void {
    if (Math.floor(permit / MAX_PERMITS) !== this.epoch >>> 0) return;
    this.giveBack(this.permit);
    this.permit = permit % MAX_PERMITS;
  }

  private giveBack(permit: number): void {
    if (permit === NO_PERMIT) return;
    this.permits.release(permit, this.worker.workerId);
    if (this.ring.mayHaveWaiting()) this.worker.pool.workers.signal();
  }
}

function callCurrent(task: TaskDefinition, lane: Lane): unknown {
  return lane.callCurrent(task);
}
