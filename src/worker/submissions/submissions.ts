import type { Packet } from '../../codec/format/format';
import type { DirectedCall, LaneOpening } from '../../protocol/messages';
import type { WorkerContext } from '../context/worker-context';
import { Generators } from './generators';
import { Lane, type LaneHost, type ParcelClaim } from './lane';

/** All the work that comes from the caller. Lanes take turns, so that a long stream starves no other. */
export class Submissions implements LaneHost {
  readonly generators: Generators;
  /** The lane of direct calls is the first, and is never closed. */
  private lanes: readonly Lane[] = [];
  private turn = 0;
  /** The one lane that may hold a permit which no value is using. */
  private current: Lane | undefined;
  private readonly directed: DirectedCall[] = [];
  private parcelClaim: ParcelClaim | undefined;
  private parcel: Packet | undefined;

  constructor(private readonly worker: WorkerContext) {
    this.generators = new Generators(worker);
  }

  /** A claimed submission must not wait behind other work, so nothing else is taken up meanwhile. */
  get awaitsParcel(): boolean {
    return this.parcelClaim !== undefined;
  }

  /** Whether there is work that no other worker can do. */
  get hasOwnWork(): boolean {
    return this.awaitsParcel || this.directed.length > 0;
  }

  get mayHaveWaiting(): boolean {
    return this.lanes.some((lane) => lane.mayHaveWaiting);
  }

  open(opening: LaneOpening): void {
    this.lanes = [...this.lanes, new Lane(this.worker, this, opening)];
  }

  close(id: number): void {
    this.lanes = this.lanes.filter((lane) => lane.opening.id !== id);
  }

  direct(call: DirectedCall): void {
    this.directed.push(call);
  }

  awaitParcel(claim: ParcelClaim): void {
    this.parcelClaim = claim;
  }

  deliver(packet: Packet): void {
    this.parcel = packet;
  }

  /** Runs one call that is for this worker alone. */
  runOwn(): boolean {
    const { parcel, parcelClaim } = this;
    if (parcelClaim !== undefined) {
      if (parcel === undefined) return false;
      this.parcel = this.parcelClaim = undefined;
      parcelClaim(parcel);
      return true;
    }
    if (this.directed.length === 0) return false;
    const { job, task, form, args } = this.directed[0];
    const definition = this.worker.catalog.ready(task);
    if (definition === undefined) return false;
    this.directed.shift();
    this.leaveLane();
    this.lanes[0].runPacket(job, definition, form, args);
    return true;
  }

  /** Starts up to `limit` submissions of the next lane that has any. */
  runShared(limit: number): boolean {
    const { lanes } = this;
    for (let tried = 0; tried < lanes.length; tried++) {
      this.turn = this.turn + 1 >= lanes.length ? 0 : this.turn + 1;
      const lane = lanes[this.turn];
      if (!lane.mayHaveWaiting) continue;
      if (lane !== this.current) this.leaveLane();
      this.current = lane;
      if (lane.run(limit)) return true;
    }
    return false;
  }

  leaveLane(): void {
    this.current?.releasePermit();
    this.current = undefined;
  }
}
