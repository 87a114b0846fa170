import { transferListOf } from '../../codec/packet';
import { Encoder } from '../../codec/writing/encoder';
import type { PoolMemory } from '../../memory/pool/pool-memory';
import { NO_ROOM, ResultWriter } from '../../memory/pool/result-ring';
import type { Port } from '../../platform/threads/threads';
import type { Notice, PostedNotice } from '../../protocol/messages';
import { Report } from '../../protocol/reports';

/** A larger record would crowd out too many others. */
const LARGEST_RECORD = 64 << 10;
/** After this many results a polling caller is woken, so that it refills a window before that runs dry. */
const WORTH_A_WAKE = 1024;

/**
 * Everything that a worker tells the caller, in order. It never waits: what the ring can't take goes by port,
 * with the ring's position at that moment.
 */
export class Outbox {
  private readonly ring: ResultWriter;
  private readonly encoder = new Encoder('call');
  /** Results written while the caller polled. */
  private unsignalled = 0;

  constructor(
    buffer: SharedArrayBuffer,
    private readonly port: Port,
    private readonly pool: PoolMemory,
  ) {
    this.ring = new ResultWriter(buffer);
  }

  result(job: number, value: unknown, taskName: string): void {
    if (typeof value === 'number' && this.number(Report.Number, job, value)) return;
    const encoder = this.encoder.orAnother();
    try {
      encoder.encode(value, taskName, 'result');
    } catch (error) {
      return this.error(job, error);
    }
    this.encoded(Report.Value, job, encoder);
  }

  error(job: number, error: unknown): void {
    const encoder = this.encoder.orAnother();
    encoder.encodeThrown(error);
    this.encoded(Report.Error, job, encoder);
  }

  /** Gives the value's weight in bytes. Throws `SerializationError`. */
  yielded(job: number, value: unknown, taskName: string): number {
    if (typeof value === 'number' && this.number(Report.YieldedNumber, job, value)) return 8;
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

  post(notice: Notice, transfer?: ArrayBuffer[]): void {
    this.port.postMessage({ after: this.ring.tail, notice } satisfies PostedNotice, transfer);
    this.ring.countPosted();
    this.pool.caller.signal();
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

  private encoded(kind: Report, job: number, encoder: Encoder): number {
    const { byteLength, weight } = encoder;
    const fits = byteLength <= LARGEST_RECORD && encoder.isSelfContained;
    const offset = fits ? this.ring.reserve(kind, job, byteLength) : NO_ROOM;
    if (offset === NO_ROOM) {
      const packet = encoder.toPacket();
      this.post({ type: 'report', kind, job, packet, weight }, transferListOf(packet));
    } else {
      encoder.copyTo(this.ring.region, offset);
      this.commit();
    }
    encoder.reset();
    return weight;
  }

  private commit(): void {
    this.ring.commit();
    if (!this.pool.caller.hasSleepers) return;
    if (++this.unsignalled >= WORTH_A_WAKE || !this.pool.callerIsPolling) this.flush();
  }
}
