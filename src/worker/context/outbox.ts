import type { Companions, Packet } from '../../codec/format/format';
import { isLoneText, isWide, loneTextBytes, writeLoneText } from '../../codec/format/text';
import { pack, transferListOf } from '../../codec/packet';
import { Encoder } from '../../codec/writing/encoder';
import type { PoolMemory } from '../../memory/pool/pool-memory';
import { NO_ROOM, ResultWriter } from '../../memory/pool/result-ring';
import { countSent } from '../../platform/threads/garbage';
import type { Port } from '../../platform/threads/threads';
import type { Notice, PoolNotice, PostedNotice } from '../../protocol/messages';
import { Report } from '../../protocol/reports';

/** A larger record would crowd out too many others. */
const LARGEST_RECORD = 16 << 20;
/** After this many results a polling caller is woken, so that it refills a window before that runs dry. */
const WORTH_A_WAKE = 1024;

type ValueNotice = Exclude<Notice, PoolNotice>;

/**
 * Everything that a worker tells the caller, in order. It never waits: what the ring can't take goes by port,
 * with the ring's position at that moment.
 */
export class Outbox {
  private readonly ring: ResultWriter;
  private readonly encoder = new Encoder('result');
  /** Results written while the caller polled. */
  private unsignalled = 0;

  constructor(
    buffer: SharedArrayBuffer,
    private readonly port: Port,
    private readonly pool: PoolMemory,
  ) {
    this.ring = new ResultWriter(buffer);
  }

  /** Gives the `SerializationError` of a value that can't cross, and has then reported nothing. */
  result(job: number, value: unknown, taskName: string): unknown {
    if (typeof value === 'number' && this.number(Report.Number, job, value)) return undefined;
    if (isLoneText(value) && this.text(Report.Value, job, value) > 0) return undefined;
    const encoder = this.encoder.orAnother();
    try {
      encoder.encode(value, taskName, 'result');
    } catch (error) {
      return error;
    }
    this.encoded(Report.Value, job, encoder);
    return undefined;
  }

  error(job: number, error: unknown): void {
    const encoder = this.encoder.orAnother();
    encoder.encodeThrown(error);
    this.encoded(Report.Error, job, encoder);
  }

  /** Gives the value's weight in bytes. Throws `SerializationError`. */
  yielded(job: number, value: unknown, taskName: string): number {
    if (typeof value === 'number' && this.number(Report.YieldedNumber, job, value)) return 8;
    const bytes = isLoneText(value) ? this.text(Report.YieldedValue, job, value) : 0;
    if (bytes > 0) return bytes;
    const encoder = this.encoder.orAnother();
    encoder.encode(value, taskName, 'yield');
    return this.encoded(Report.YieldedValue, job, encoder);
  }

  /** A report with no value, which the caller must act on now. */
  event(kind: Report.Started | Report.WantsParcel, job: number): void {
    if (this.ring.reserve(kind, job, 0) === NO_ROOM)
      return this.post({ type: 'report', kind, job, weight: 0 });
    this.ring.commit();
    this.pool.caller.signal();
  }

  /** Lets the caller use the job's block again. That is never worth a wake-up, or a message. */
  valueRead(job: number): void {
    if (this.ring.reserve(Report.ValueRead, job, 0) !== NO_ROOM) this.ring.commit();
  }

  /** It can wait for the job's result. */
  time(kind: Report.StartedAt | Report.EndedAt, job: number, time: number): void {
    const offset = this.ring.reserve(kind, job, 8);
    if (offset === NO_ROOM)
      return this.post({ type: 'report', kind, job, packet: pack(time, '', ''), weight: 0 });
    this.ring.region.floats[offset >> 3] = time;
    this.ring.commit();
  }

  /** Companions are no news until their record has been committed. */
  post(notice: Notice, transfer?: ArrayBuffer[]): void {
    this.port.postMessage({ after: this.ring.tail, notice } satisfies PostedNotice, transfer);
    this.ring.countPosted();
    if (notice.type !== 'companions') this.pool.caller.signal();
  }

  /** For a worker that has run out of work: a polling caller should come now. */
  flush(): void {
    if (this.unsignalled === 0) return;
    this.unsignalled = 0;
    this.pool.caller.signal();
  }

  private number(kind: Report, job: number, value: number): boolean {
    const offset = this.ring.reserve(kind, job, 8);
    if (offset === NO_ROOM) return false;
    this.ring.region.floats[offset >> 3] = value;
    this.commit();
    return true;
  }

  /** Gives its weight, or 0 if there is no room. */
  private text(kind: Report, job: number, text: string): number {
    const wide = isWide(text);
    const bytes = loneTextBytes(text, wide);
    const offset = this.ring.reserve(kind, job, bytes);
    if (offset === NO_ROOM) return 0;
    writeLoneText(this.ring.region, offset, text, wide);
    this.commit();
    return bytes;
  }

  private encoded(kind: Report, job: number, encoder: Encoder): number {
    const { byteLength, weight } = encoder;
    const offset = byteLength <= LARGEST_RECORD ? this.ring.reserve(kind, job, byteLength) : NO_ROOM;
    if (offset === NO_ROOM) {
      const { bytes } = encoder.toPacket();
      this.postWith(encoder, (companions) => ({
        type: 'report',
        kind,
        job,
        packet: { bytes, ...companions },
        weight,
      }));
    } else {
      encoder.copyTo(this.ring.region, offset);
      if (!encoder.isSelfContained)
        this.postWith(encoder, (companions) => ({ type: 'companions', companions, weight }));
      this.commit();
    }
    if (encoder.shared.length > 0) countSent(encoder.shared);
    encoder.reset();
    return weight;
  }

  /** Posts a notice with the message's companions. This is what detaches the moved buffers among them. */
  private postWith(encoder: Encoder, noticeFor: (companions: Companions) => ValueNotice): void {
    const post = (): void => {
      const notice = noticeFor(encoder.toCompanions());
      this.post(
        notice,
        transferListOf(notice.type === 'report' ? (notice.packet as Packet) : notice.companions),
      );
    };
    try {
      post();
    } catch {
      // Node won't transfer one of them, and has sent nothing. That one is copied now.
      encoder.takeMovedBuffers();
      post();
    }
  }

  private commit(): void {
    this.ring.commit();
    if (!this.pool.caller.hasSleepers) return;
    if (++this.unsignalled >= WORTH_A_WAKE || !this.pool.callerIsPolling) this.flush();
  }
}
