import { unpack, withEncoder } from '../../codec/packet';
import type { Encoder } from '../../codec/writing/encoder';
import { Region } from '../../memory/region';
import type { Piece } from '../plan/piece';
import { PIPELINE } from '../plan/shape';

const FIRST_BYTES = 2048;

/** Values that have come one by one, and will go as a piece. An object is copied as it comes, since its source may reuse it. */
export class Gathering {
  /** About the size of the copies. */
  bytes = 0;
  private readonly values: unknown[] = [];
  private readonly places: number[] = [];
  private region: Region | undefined = undefined;
  private used = 0;

  /** `origins` gets what `onFailure` should be given for each. */
  constructor(readonly origins: unknown[] | undefined) {}

  get length(): number {
    return this.values.length;
  }

  /** Throws `SerializationError`, and has then taken nothing. */
  add(value: unknown, origin: unknown): void {
    const type = typeof value;
    if (type === 'object' ? value !== null : type === 'function' || type === 'symbol') {
      withEncoder((encoder) => this.addCopy(encoder, value));
    } else {
      this.bytes += type === 'string' ? (value as string).length : 8;
      this.values.push(value);
    }
    this.origins?.push(origin);
  }

  toPiece(): Piece {
    const { values, places, region, used } = this;
    const piece = { from: 0, to: values.length, values };
    if (region === undefined) return piece;
    return { ...piece, encoded: { places, messages: region.bytes.subarray(0, used) } };
  }

  private addCopy(encoder: Encoder, value: unknown): void {
    encoder.encode(value, PIPELINE, 'value');
    this.bytes += encoder.weight;
    if (!encoder.isSelfContained) return void this.values.push(unpack(encoder.toPacket()));
    const end = this.used + encoder.byteLength;
    encoder.copyTo(this.withRoomFor(end), this.used);
    this.places.push(this.values.push(this.used) - 1);
    this.used = end;
  }

  private withRoomFor(bytes: number): Region {
    const old = this.region;
    if (old !== undefined && bytes <= old.bytes.length) return old;
    this.region = new Region(new ArrayBuffer(Math.max(bytes, 4 * this.used, FIRST_BYTES)));
    if (old !== undefined) this.region.bytes.set(old.bytes.subarray(0, this.used));
    return this.region;
  }
}
