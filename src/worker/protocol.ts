import type { Packet } from '../codec/packet';
import type { PoolBuffers } from '../memory/pool-memory';
import type { WorkerBuffers } from '../memory/worker-memory';
import type { OutputName } from '../platform/output';
import type { Port } from '../platform/threads';
import type { TaskReference } from '../task/registry';

/* What the caller and its workers say to each other. Values take the rings; ports carry only the rare things. */

export interface WorkerIdentity {
  /** Names the worker in claims. No two live workers share one, and it is not used again for a long time. */
  readonly ticket: number;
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

/**
 * How a submitted value becomes a call.
 *
 * - `call`: `task(...value)`.
 * - `map`: `task(value, ...args)`.
 * - `fold`: the value is a non-empty array, reduced from the left by `task(a, b, ...args)`.
 * - `flatMap`: as `map`, for a generator.
 * - `stream`: as `call`, for a generator.
 */
export type CallMode = 'call' | 'map' | 'fold' | 'flatMap' | 'stream';

/** The `form` of a ring entry: where its value is, and a flag. */
export const enum Form {
  /** The datum is the value. */
  Number,
  /** The datum is the offset of a block in the pool's payloads. */
  Block,
  /** As `Block`, but the block begins with a list of share ids. */
  BlockWithShares,
  /** Only a port can carry it, so the worker that claims it asks for it. */
  Parcel,
  /** The caller wants to hear when it starts. */
  ReportStart = 4,
}

export function placeOf(form: number): Form {
  return form & 3;
}

/** The kinds of record in a result ring. */
export const enum Report {
  Number,
  Value,
  Error,
  YieldedNumber,
  YieldedValue,
  Started,
  WantsParcel,
  /** Never sent: the caller's name for a yield that it failed to decode. */
  UnreadableYield,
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
  | { readonly type: 'left'; readonly ticket: number; readonly error: Packet };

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
  | { readonly type: 'will'; readonly id: number; readonly buffer: SharedArrayBuffer }
  | { readonly type: 'willRevoked'; readonly id: number };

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

/** The status word of a stolen fork's cell. The thief only ever adds to it. */
export const enum CellStatus {
  /** The low bits are an `Outcome`. Its value is in the cell's block, unless it was posted. */
  Outcome = 7,
  /** The thief has sent a message about this cell. */
  Posted = 8,
  Suspended = 16,
  Ended = 32,
  /** The thief can't run it after all, and has not started it. */
  Declined = 64,
}

/** The most that a generator's unconsumed yields should weigh. */
const YIELD_BYTES = 16 << 20;

/** Both sides count a yield by this, so that an allowance bounds bytes as well as values. */
export function yieldCost(bytes: number, allowance: number): number {
  return Math.min(allowance, 1 + Math.floor((bytes * allowance) / YIELD_BYTES));
}

/** What a `SerializationError` calls the submitted value. */
export const VALUE_NAMES: Readonly<Record<CallMode, string>> = {
  call: 'args',
  stream: 'args',
  map: 'args[0]',
  flatMap: 'args[0]',
  fold: 'values',
};
