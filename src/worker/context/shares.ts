import type { Scope } from '../../task/scope';

export interface SharesHost {
  /** Numbers a buffer and tells the other threads. */
  announce(buffer: SharedArrayBuffer): number;
  retract(id: number): void;
}

/**
 * Shared buffers by number. Memory can't hold a buffer, only a port can carry one, so each is sent once and
 * then referred to. Whoever sent it retracts it when the work that needed it has ended.
 */
export class Shares {
  private readonly buffers = new Map<number, SharedArrayBuffer>();
  private readonly ids = new Map<SharedArrayBuffer, number>();
  private readonly sentBy = new Map<Scope, number[]>();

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
   * The number of a buffer that a fork of `scope` holds. Should a number from other work be retracted while
   * the fork waits, thieves pass it over and its owner runs it.
   */
  idOf(buffer: SharedArrayBuffer, scope: Scope): number {
    const known = this.ids.get(buffer);
    if (known !== undefined) return known;
    const id = this.host.announce(buffer);
    this.add(id, buffer);
    const sent = this.sentBy.get(scope) ?? [];
    this.sentBy.set(scope, sent);
    sent.push(id);
    return id;
  }

  scopeEnded(scope: Scope): void {
    const sent = this.sentBy.get(scope);
    if (sent === undefined) return;
    this.sentBy.delete(scope);
    for (const id of sent) {
      this.remove(id);
      this.host.retract(id);
    }
  }
}
