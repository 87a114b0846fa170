import { Attention, type WorkerStatus } from '../../memory/pool/worker-status';
import type { Port } from '../../platform/threads/threads';
import type { Announcement, Mail } from '../../protocol/messages';

/** A worker is behind once this many bytes have been retracted since it last read its mail. */
const MOST_UNREAD_GARBAGE = 32 << 20;
/** About what a message weighs in a port, besides what it carries. */
const MESSAGE_BYTES = 1024;

export function weightOf(announcement: Announcement): number {
  if (announcement.type === 'share') return MESSAGE_BYTES + announcement.buffer.byteLength;
  if (announcement.type === 'args') return MESSAGE_BYTES + announcement.packet.bytes.byteLength;
  return MESSAGE_BYTES + ('source' in announcement.reference ? announcement.reference.source.length : 0);
}

/**
 * The caller's line to one worker. A long synchronous task reads no mail, and a port keeps all that is sent, with
 * the buffers in it. So announcements for a worker that is behind are withheld here, where a retraction can undo
 * them, until it has read that it is behind and asks.
 */
export class Mailbox {
  private withheld: Map<number, Announcement> | undefined = undefined;
  private unreadGarbage = 0;
  private readings = 0;

  constructor(
    private readonly port: Port,
    private readonly status: WorkerStatus,
  ) {}

  /** Follow it with a signal. */
  send(mail: Mail, transfer?: (ArrayBuffer | Port)[]): void {
    if (this.withheld !== undefined && withhold(mail, this.withheld)) return;
    this.port.postMessage(mail, transfer);
    this.status.raise(Attention.Mail);
    if (mail.type === 'retract' && this.withheld === undefined) this.countGarbage(mail.bytes);
  }

  /** Follow it with a signal. */
  sendWithheld(): void {
    const announcements = this.withheld?.values() ?? [];
    this.withheld = undefined;
    this.status.isBehind = false;
    for (const announcement of announcements) this.send(announcement);
    this.send({ type: 'collect' });
  }

  private countGarbage(bytes: number): void {
    const { mailReadings } = this.status;
    // What has only just been retracted says nothing about the worker, however large it is.
    if (mailReadings !== this.readings) this.unreadGarbage = 0;
    this.readings = mailReadings;
    if (this.unreadGarbage < MOST_UNREAD_GARBAGE) return void (this.unreadGarbage += bytes);
    this.withheld = new Map();
    this.status.isBehind = true;
    this.send({ type: 'behind' });
  }
}

/** False for mail that must be sent all the same. */
function withhold(mail: Mail, withheld: Map<number, Announcement>): boolean {
  if (mail.type === 'retract') return withheld.delete(mail.id);
  if (mail.type !== 'task' && mail.type !== 'share' && mail.type !== 'args') return mail.type === 'collect';
  withheld.set(mail.id, mail);
  return true;
}
