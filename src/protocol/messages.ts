import type { Packet } from '../codec/format/format';
import type { PoolBuffers } from '../memory/pool/pool-memory';
import type { WorkerBuffers } from '../memory/pool/worker-memory';
import type { OutputName } from '../platform/threads/output';
import type { Port } from '../platform/threads/threads';
import type { TaskReference } from '../task/definition/registry';
import type { CallMode } from './forms';
import type { Report } from './reports';

/* What the caller and its workers say to each other. Values take the rings; ports carry only the rare things. */

export interface WorkerIdentity {
  /** Names the worker in claims. No two live workers share one, and it is not used again for a long time. */
  readonly workerId: number;
  readonly index: number;
  readonly buffers: WorkerBuffers;
}

export interface WorkerSettings {
  readonly poolName: string;
  readonly parallelism: number;
  readonly maximumPoolSize: number;
  readonly asyncMode: boolean;
  readonly checkIsolation: boolean;
  readonly onStart: number | undefined;
  readonly onTermination: number | undefined;
}

export interface WorkerSetup extends WorkerIdentity, WorkerSettings {
  readonly pool: PoolBuffers;
  readonly results: SharedArrayBuffer;
  readonly port: Port;
}

/** A task or a shared buffer gets a number, so that shared memory can refer to it. */
export type Announcement =
  | { readonly type: 'task'; readonly id: number; readonly reference: TaskReference }
  | { readonly type: 'share'; readonly id: number; readonly buffer: SharedArrayBuffer };

export interface LaneOpening {
  readonly type: 'open';
  readonly id: number;
  readonly buffer: SharedArrayBuffer;
  readonly mode: CallMode;
  /** For the lane of direct calls there is none: each entry's target is its task. */
  readonly task: number | undefined;
  readonly args: Packet | undefined;
  /** The share ids of `args.shared`. */
  readonly shares: readonly number[];
  readonly concurrency: number;
  readonly allowance: number;
}

/** A call for one worker only. */
export interface DirectedCall {
  readonly type: 'call';
  readonly job: number;
  readonly task: number;
  readonly form: number;
  readonly args: Packet;
}

/** From the caller to a worker. */
export type Mail =
  | Announcement
  | LaneOpening
  | DirectedCall
  | { readonly type: 'unshare'; readonly id: number }
  | { readonly type: 'collect' }
  | { readonly type: 'close'; readonly id: number }
  | { readonly type: 'parcel'; readonly packet: Packet }
  | ({ readonly type: 'joined' } & WorkerIdentity)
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
  | Announcement
  | PostedReport
  | { readonly type: 'unshare'; readonly id: number }
  | { readonly type: 'output'; readonly name: OutputName; readonly chunk: Uint8Array }
  | { readonly type: 'wantsSpare' }
  | { readonly type: 'hookFailed'; readonly error: Packet }
  | { readonly type: 'cleanUpOnExit'; readonly id: number; readonly buffer: SharedArrayBuffer }
  | { readonly type: 'cleanUpRevoked'; readonly id: number };

/** A notice, and how far the result ring had been written when it was sent. */
export interface PostedNotice {
  readonly after: number;
  readonly notice: Notice;
}

/** From one worker to another. */
export type PeerMessage =
  | Announcement
  | { readonly type: 'outcome'; readonly cell: number; readonly packet: Packet }
  /** The value of a `completeRoot` that came after the outcome. */
  | { readonly type: 'rootValue'; readonly cell: number; readonly packet: Packet }
  | { readonly type: 'stray'; readonly cell: number; readonly packet: Packet; readonly isFatal: boolean };
