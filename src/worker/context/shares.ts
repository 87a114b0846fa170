import { idAfter } from '../../ids';
import type { Share } from '../../protocol/messages';
import { shareId } from '../../protocol/share-list';

/** Shares that no fork needs just now are kept, as the next fork often does: a few of any size, more if small. */
const ALWAYS_KEPT = 2;
const MOST_KEPT = 64;
const MOST_KEPT_BYTES = 16 << 20;

export interface SharesHost {
  readonly workerId: number;
  announce(share: Share): void;
  retract(id: number): void;
}

/**
 * Shared buffers by number. Memory can't hold a buffer, only a port can carry one, so each is sent once and
 * then referred to. Whoever sent it retracts it when the work that needed it has ended.
 */
export class Shares {
  private readonly buffers = new Map<number, SharedArrayBuffer>();
  private readonly ids = new Map<SharedArrayBuffer, number>();
  /** For each that this worker has sent: how many of its published forks hold it. */
  private readonly uses = new Map<number, number>();
  /** Those with no use, oldest first. */
  private readonly idle = new Set<number>();
  private idleBytes = 0;
  private lastNumber = 0;

  constructor(private readonly host: SharesHost) {}

  add(id: number, buffer: SharedArrayBuffer): void {
    if (this.buffers.has(id)) return;
    this.buffers.set(id, buffer);
    this.ids.set(buffer, id);
  }

  remove(id: number): void {
    const buffer = this.buffers.get(id);
    this.buffers.delete(id);
    if (buffer !== undefined && this.ids.get(buffer) === id) this.ids.delete(buffer);
  }

  /** The buffers, or `undefined` if any is unknown here. */
  resolve(ids: readonly number[]): SharedArrayBuffer[] | undefined {
    const buffers = ids.map((id) => this.buffers.get(id));
    return buffers.includes(undefined) ? undefined : (buffers as SharedArrayBuffer[]);
  }

  /**
   * The number of a buffer that a published fork holds, until `release`. Should a number from another thread be
   * retracted while the fork waits, thieves pass it over and its owner runs it.
   */
  acquire(buffer: SharedArrayBuffer): number {
    const id = this.ids.get(buffer) ?? this.announce(buffer);
    const uses = this.uses.get(id);
    if (uses === undefined) return id;
    this.uses.set(id, uses + 1);
    if (this.idle.delete(id)) this.idleBytes -= this.weightOf(id);
    return id;
  }

  release(id: number): void {
    const uses = this.uses.get(id);
    if (uses === undefined) return;
    this.uses.set(id, uses - 1);
    if (uses > 1) return;
    this.idle.add(id);
    this.idleBytes += this.weightOf(id);
    for (const oldest of this.idle) {
      const { size } = this.idle;
      if (size <= ALWAYS_KEPT || (size <= MOST_KEPT && this.idleBytes <= MOST_KEPT_BYTES)) return;
      this.retract(oldest);
    }
  }

  /** For the end of a job, or of a stolen fork. */
  retractIdle(): void {
    if (this.idle.size > 0) for (const id of this.idle) this.retract(id);
  }

  /** A growable buffer counts with the one length of its that never changes. */
  private weightOf(id: number): number {
    const buffer = this.buffers.get(id) as { maxByteLength?: number; byteLength: number };
    return buffer.maxByteLength ?? buffer.byteLength;
  }

  private announce(buffer: SharedArrayBuffer): number {
    const { workerId } = this.host;
    this.lastNumber = idAfter(this.lastNumber, {
      has: (number) => this.buffers.has(shareId(workerId, number)),
    });
    const id = shareId(workerId, this.lastNumber);
    this.add(id, buffer);
    this.uses.set(id, 0);
    this.host.announce({ type: 'share', id, buffer });
    return id;
  }

  private retract(id: number): void {
    this.idle.delete(id);
    this.idleBytes -= this.weightOf(id);
    this.uses.delete(id);
    this.remove(id);
    this.host.retract(id);
  }
}
