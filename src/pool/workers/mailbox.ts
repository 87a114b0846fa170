import type { EventCount } from '../../memory/event-count';
import { Attention, NO_JOB, type WorkerStatus } from '../../memory/pool/worker-status';
import type { Port } from '../../platform/threads/threads';
import { now } from '../../platform/time';
import type { Announcement, Mail } from '../../protocol/messages';
import { beforeBlocking } from '../../task/blocking';

/** A worker in a task is behind once this many bytes have been retracted, over this many milliseconds, unread. */
const MOST_UNREAD_GARBAGE = 32 << 20;
const PATIENCE = 100;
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
 * them, until it has read that it is behind and asks, or the caller is about to block and could not answer.
 */
export class Mailbox {
  private withheld: Map<number, Announcement> | undefined = undefined;
  private unreadGarbage = 0;
  private unreadSince = 0;
  private readings = -1;

  constructor(
    private readonly port: Port,
    private readonly status: WorkerStatus,
    private readonly workers: EventCount,
  ) {}

  /** Follow it with a signal. */
  send(mail: Mail, transfer?: (ArrayBuffer | Port)[]): void {
    if (this.withheld !== undefined && withhold(mail, this.withheld)) return;
    this.port.postMessage(mail, transfer);
    this.status.raise(Attention.Mail);
    if (mail.type === 'retract' && this.withheld === undefined) this.countGarbage(mail.bytes);
  }

  readonly sendWithheld = (): void => {
    const { withheld } = this;
    if (withheld === undefined) return;
    this.withheld = undefined;
    this.status.isBehind = false;
    this.unreadGarbage = 0;
    beforeBlocking.delete(this.sendWithheld);
    for (const announcement of withheld.values()) this.send(announcement);
    this.send({ type: 'collect' });
    this.workers.signal();
  };

  /** For a worker that has ended. */
  close(): void {
    beforeBlocking.delete(this.sendWithheld);
    this.port.close();
  }

  private countGarbage(bytes: number): void {
    const { mailReadings, runningJob } = this.status;
    if (mailReadings !== this.readings || runningJob === NO_JOB) {
      this.readings = mailReadings;
      this.unreadGarbage = 0;
      this.unreadSince = now();
    }
    this.unreadGarbage += bytes;
    if (this.unreadGarbage < MOST_UNREAD_GARBAGE || now() - this.unreadSince < PATIENCE) return;
    this.withheld = new Map();
    this.status.isBehind = true;
    beforeBlocking.add(this.sendWithheld);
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
