import { unpack } from '../../codec/packet';
import { decode } from '../../codec/reading/decoder';
import type { PoolMemory } from '../../memory/pool/pool-memory';
import { ARGS_SERIAL_BYTES, NO_ARGS } from '../../protocol/forms';
import type { AnnouncedArgs } from '../../protocol/messages';
import type { Shares } from './shares';

/** How many streams' small `args` stay decoded. No message says when such a stream closes. */
const MOST_STORED = 1024;

const NONE: readonly unknown[] = [];

interface ArgsHost {
  readonly pool: PoolMemory;
  readonly shares: Shares;
  announced<T>(find: () => T | undefined): T;
}

/** The `args` of streams, each decoded once on this worker. */
export class ArgsCache {
  private readonly announced = new Map<number, { announcement: AnnouncedArgs; list?: unknown[] }>();
  /** By serial number, oldest first. */
  private readonly stored = new Map<number, unknown[]>();

  constructor(private readonly host: ArgsHost) {}

  add(announcement: AnnouncedArgs): void {
    this.announced.set(announcement.id, { announcement });
  }

  remove(id: number): void {
    this.announced.delete(id);
  }

  /** For the `args` of a ring entry that this worker has claimed. */
  get(reference: number): readonly unknown[] {
    if (reference === NO_ARGS) return NONE;
    return reference < 0 ? this.getAnnounced(-reference) : this.getStored(reference);
  }

  private getStored(offset: number): unknown[] {
    const { payloads } = this.host.pool;
    const serial = payloads.floats[(offset - ARGS_SERIAL_BYTES) >> 3];
    let list = this.stored.get(serial);
    if (list !== undefined) return list;
    if (this.stored.size === MOST_STORED) this.forgetOlderHalf();
    this.stored.set(serial, (list = decode(payloads, offset) as unknown[]));
    return list;
  }

  private forgetOlderHalf(): void {
    for (const serial of [...this.stored.keys()].slice(0, MOST_STORED / 2)) this.stored.delete(serial);
  }

  private getAnnounced(id: number): unknown[] {
    const entry = this.announced.get(id) ?? this.host.announced(() => this.announced.get(id));
    if (entry.list !== undefined) return entry.list;
    const { packet, shares } = entry.announcement;
    // Forks that hold these very buffers need not send them again.
    const shared = this.host.shares.resolve(shares) ?? packet.shared;
    return (entry.list = unpack({ ...packet, shared }) as unknown[]);
  }
}
