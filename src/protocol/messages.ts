import type { Companions, Packet } from '../codec/format/format';
import type { LostClass } from '../codec/format/lost-members';
import type { PoolBuffers } from '../memory/pool/pool-memory';
import type { WorkerBuffers } from '../memory/pool/worker-memory';
import type { OutputName } from '../platform/threads/output';
import type { Port } from '../platform/threads/threads';
import type { TaskReference } from '../task/definition/registry';
import type { Report } from './reports';

/* What the caller and its workers say to each other. Values take the rings; ports carry only the rare things. */

export interface WorkerIdentity {
  /** Names the worker in claims. No two live workers share one, and it is not used again for a long time. */
  readonly workerId: number;
  readonly index: number;
  readonly buffers: WorkerBuffers;
}

export interface RecycleAfter {
  readonly heapMb?: number;
  readonly jobs?: number;
}

export interface WorkerSettings {
  readonly parallelism: number;
  readonly maximumPoolSize: number;
  readonly asyncMode: boolean;
  readonly checkIsolation: boolean;
  readonly recordTiming: boolean;
  readonly recycleAfter: RecycleAfter | undefined;
  readonly onStart: number | undefined;
  readonly onTermination: number | undefined;
}

export interface WorkerSetup extends WorkerIdentity, WorkerSettings {
  readonly pool: PoolBuffers;
  /** Of the caller's clock, on which workers give their times. */
  readonly timeOrigin: number;
  readonly results: SharedArrayBuffer;
  readonly port: Port;
}

export interface Share {
  readonly type: 'share';
  readonly id: number;
  readonly buffer: SharedArrayBuffer;
}

/** A stream's `args`, where they are too large for the pool's payloads, or hold what only a port can carry. */
export interface AnnouncedArgs {
  readonly type: 'args';
  readonly id: number;
  readonly packet: Packet;
  /** The share ids of `packet.shared`. */
  readonly shares: readonly number[];
}

/** Gives something a number, so that shared memory can refer to it. It stands until it is retracted. */
export type Announcement =
  { readonly type: 'task'; readonly id: number; readonly reference: TaskReference } | Share | AnnouncedArgs;

/** What a worker must ask for: a whole value, or the companions of one that is in a block. */
export type Parcel = Packet | Companions;

/** A call for one worker only. */
export interface DirectedCall {
  readonly type: 'call';
  readonly job: number;
  readonly task: number;
  readonly form: number;
  readonly args: Packet;
}

/** Another worker, and the line to it. */
export interface Introduction extends WorkerIdentity {
  readonly port: Port;
}

/** From the caller to a worker. */
export type Mail =
  | Announcement
  | DirectedCall
  | { readonly type: 'retract'; readonly id: number; readonly bytes: number }
  /** Announcements are withheld from here on, until the worker says `wantsMail`. */
  | { readonly type: 'behind' }
  | { readonly type: 'collect' }
  /** This much of the worker's output has left the caller. */
  | { readonly type: 'written'; readonly name: OutputName; readonly bytes: number }
  | { readonly type: 'parcel'; readonly parcel: Parcel }
  | ({ readonly type: 'joined' } & Introduction)
  /**
   * Stands for those who have joined since. The worker says `wantsPeers`, and gets on this port a list of ports, with
   * an `Introduction` in each.
   */
  | { readonly type: 'peersHeld'; readonly port: Port }
  | { readonly type: 'left'; readonly workerId: number; readonly error: Packet };

/** A record that the result ring could not take. */
export interface PostedReport {
  readonly type: 'report';
  readonly kind: Report;
  readonly job: number;
  readonly packet?: Packet;
  readonly weight: number;
}

/** From a worker to the caller. */
export type Notice =
  | PostedReport
  /** They go with the next record of the result ring. */
  | { readonly type: 'companions'; readonly companions: Companions; readonly weight: number }
  /** The workers with the ids in `told` have been sent the share directly. */
  | { readonly type: 'shared'; readonly share: Share; readonly told: readonly number[] }
  | { readonly type: 'unshare'; readonly id: number }
  /** It has sent so much new shared memory that every thread should collect its garbage. */
  | { readonly type: 'collect' }
  | { readonly type: 'output'; readonly name: OutputName; readonly chunk: Uint8Array }
  /** It has run `onStart`. */
  | { readonly type: 'ready' }
  /** It has retired, as `recycleAfter` says. */
  | { readonly type: 'wornOut' }
  | { readonly type: 'wantsSpare' }
  | { readonly type: 'wantsMail' | 'wantsPeers' }
  /** It is sent again, as `stillWanted`, while jobs keep coming for the module. */
  | { readonly type: 'loadFailed'; readonly module: string; readonly stillWanted: boolean }
  /** The program's entry file, which it loaded for a task, has tried to start the program. */
  | { readonly type: 'entryStopped'; readonly error: Packet }
  /** It has sent its first instance of this class. */
  | { readonly type: 'lostClass'; readonly lost: LostClass }
  | { readonly type: 'strayFailure'; readonly error: Packet }
  | { readonly type: 'cleanUpOnExit'; readonly id: number; readonly buffer: SharedArrayBuffer }
  | { readonly type: 'cleanUpRevoked'; readonly id: number };

/** The notices that are not about a job's results. */
export type PoolNotice = Exclude<Notice, { type: 'report' | 'companions' }>;

/** A notice, and how far the result ring had been written when it was sent. */
export interface PostedNotice {
  readonly after: number;
  readonly notice: Notice;
}

/** From one worker to another. */
export type PeerMessage =
  | Share
  | { readonly type: 'outcome'; readonly cell: number; readonly packet: Packet }
  /** The value of a `completeRoot` that came after the outcome. */
  | { readonly type: 'rootValue'; readonly cell: number; readonly packet: Packet }
  | { readonly type: 'stray'; readonly cell: number; readonly packet: Packet; readonly isFatal: boolean };
