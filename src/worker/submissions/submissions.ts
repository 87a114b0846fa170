import { CALLS_LANE } from '../../memory/pool/lane-memory';
import { NO_ARGS } from '../../protocol/forms';
import type { DirectedCall, Parcel } from '../../protocol/messages';
import { Report } from '../../protocol/reports';
import type { WorkerContext } from '../context/worker-context';
import type { Claim } from './claim';
import { Generators } from './generators';
import { Lane, type LaneHost } from './lane';

interface KeptClaim {
  readonly lane: Lane;
  readonly claim: Claim;
}

/** The kept claims of one task, by job. */
class KeptClaims extends Map<number, KeptClaim> {
  /** It sees later entries too. A new one would have to pass over all the deleted ones each time. */
  readonly oldestFirst = this.values();
}

/** All the work that comes from the caller. Lanes take turns, so that a long stream starves no other. */
export class Submissions implements LaneHost {
  readonly generators: Generators;
  /** By index. Each is made when it is first active. */
  private readonly lanes: (Lane | undefined)[] = [];
  /** The index of the lane that had the last turn. */
  private turn = 0;
  /** The one lane that may hold a permit which no value is using. */
  private current: Lane | undefined;
  /** What only this worker can run, by task and then by job, so that a task that won't load holds up no other. */
  private readonly kept = new Map<number, KeptClaims>();
  /** The task of each kept job. */
  private readonly keptTasks = new Map<number, number>();
  private fetching: { readonly claim: Claim; readonly start: () => void } | undefined;

  constructor(private readonly worker: WorkerContext) {
    this.generators = new Generators(worker);
  }

  /** A claimed submission must not wait behind other work, so nothing else is taken up meanwhile. */
  get awaitsParcel(): boolean {
    return this.fetching !== undefined;
  }

  /** Whether there is work that no other worker can do. */
  get hasOwnWork(): boolean {
    return this.awaitsParcel || this.kept.size > 0;
  }

  get mayHaveWaiting(): boolean {
    for (let bits = this.worker.pool.activeLanes; bits !== 0; bits &= bits - 1) {
      if (this.lane(lowestBit(bits)).mayHaveWaiting) return true;
    }
    return false;
  }

  direct({ job, task, form, args }: DirectedCall): void {
    this.keep(this.lane(CALLS_LANE), {
      job,
      task,
      form,
      datum: 0,
      args: NO_ARGS,
      allowance: 0,
      parcel: args,
    });
  }

  keep(lane: Lane, claim: Claim): void {
    const claims = this.kept.get(claim.task) ?? new KeptClaims();
    this.kept.set(claim.task, claims.set(claim.job, { lane, claim }));
    this.keptTasks.set(claim.job, claim.task);
    // Its cancellation may have been read before it was here.
    this.checkJob(claim.job);
  }

  /** Ends a kept job, or without a number each of them, if it has been cancelled. */
  checkJob(job?: number): void {
    for (const suspect of job === undefined ? this.keptTasks.keys() : [job]) {
      if (!this.keptTasks.has(suspect) || !this.worker.pool.jobs.isCancelled(suspect)) continue;
      this.forgetKept(suspect);
      this.worker.outbox.result(suspect, undefined, '');
    }
  }

  fetchParcel(claim: Claim, start: () => void): void {
    this.fetching = { claim, start };
    this.worker.outbox.event(Report.WantsParcel, claim.job);
  }

  deliver(parcel: Parcel): void {
    this.fetching!.claim.parcel = parcel;
  }

  /** Runs one call that is for this worker alone. */
  runOwn(): boolean {
    const { fetching } = this;
    if (fetching === undefined) return this.kept.size > 0 && this.runKept();
    if (fetching.claim.parcel === undefined) return false;
    this.fetching = undefined;
    fetching.start();
    return true;
  }

  /** Starts up to `limit` submissions of the next lane that has any. */
  runShared(limit: number): boolean {
    for (let bits = this.worker.pool.activeLanes; bits !== 0; bits &= ~(1 << this.turn)) {
      this.turn = lowestBit(bits & (-2 << this.turn) || bits);
      const lane = this.lane(this.turn);
      if (!lane.mayHaveWaiting) continue;
      this.enterLane(lane);
      if (lane.run(limit)) return true;
    }
    return false;
  }

  /** Starts the next submission of the current lane's run. True if that is now suspended. */
  continueRun(): boolean {
    const { status } = this.worker;
    if (this.hasOwnWork || status.isRetiring) return false;
    this.current?.startWaiting(1);
    return status.suspended > 0;
  }

  enterLane(lane: Lane): void {
    if (lane !== this.current) this.leaveLane();
    this.current = lane;
  }

  leaveLane(): void {
    this.current?.releasePermit();
    this.current = undefined;
  }

  private lane(index: number): Lane {
    return (this.lanes[index] ??= new Lane(this.worker, this, this.worker.pool.lane(index)));
  }

  private forgetKept(job: number): void {
    const task = this.keptTasks.get(job) as number;
    const claims = this.kept.get(task) as KeptClaims;
    this.keptTasks.delete(job);
    claims.delete(job);
    if (claims.size === 0) this.kept.delete(task);
  }

  private runKept(): boolean {
    for (const [task, claims] of this.kept) {
      if (this.worker.catalog.ready(task) === undefined) continue;
      const { lane, claim } = claims.oldestFirst.next().value as KeptClaim;
      this.forgetKept(claim.job);
      this.leaveLane();
      lane.runKept(claim);
      return true;
    }
    return false;
  }
}

function lowestBit(bits: number): number {
  return 31 - Math.clz32(bits & -bits);
}
