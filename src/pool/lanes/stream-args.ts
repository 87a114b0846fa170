import type { Packet } from '../../codec/format/format';
import { NO_BLOCK } from '../../memory/arena';
import { NO_ARGS } from '../../protocol/forms';
import type { Announcements } from '../workers/announcements';
import type { Payloads } from './payloads';

/** Larger `args` are announced, so that each worker can be told when to let go of them. */
const LARGEST_STORED = 2048;

let lastSerial = 0;

/**
 * Keeps a stream's `args` where its jobs can find them. Small ones are in the pool's payloads while the stream has
 * jobs, which takes no message. Others are announced with its first value, and retracted when it closes.
 */
export class StreamArgs {
  private readonly serial = ++lastSerial;
  private readonly bytes: Uint8Array;
  /** As in a ring entry. */
  private reference = NO_ARGS;

  constructor(
    private readonly packet: Packet,
    private readonly payloads: Payloads,
    private readonly announcements: Announcements,
  ) {
    this.bytes = new Uint8Array(packet.bytes);
  }

  /** For a stream that gets a job, and had none. Gives the `args` for its ring entries. */
  acquire(): number {
    if (this.reference < 0) return this.reference;
    const { packet, announcements } = this;
    const isSmall = this.bytes.length <= LARGEST_STORED && packet.shared.length + packet.carried.length === 0;
    const offset = isSmall ? this.payloads.storeArgs(this.bytes, this.serial) : NO_BLOCK;
    if (offset !== NO_BLOCK) return (this.reference = offset);
    const shares = announcements.share(packet.shared);
    const id = announcements.newId();
    announcements.post({ type: 'args', id, packet, shares });
    return (this.reference = -id);
  }

  /** For a stream whose last job has ended. */
  release(): void {
    if (this.reference <= 0) return;
    this.payloads.freeArgs(this.bytes, this.reference);
    this.reference = NO_ARGS;
  }

  /** For one that will have no more. */
  retract(): void {
    if (this.reference >= 0) return;
    this.announcements.retract(-this.reference);
    this.announcements.unshare(this.packet.shared);
    this.reference = NO_ARGS;
  }
}
