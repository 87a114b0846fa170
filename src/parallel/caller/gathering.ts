import { unpack, withEncoder } from '../../codec/packet';
import type { Encoder } from '../../codec/writing/encoder';
import { Region } from '../../memory/region';
import { allocateBuffer } from '../../platform/values';
import type { FileState } from '../files/feeding';
import type { Piece } from '../plan/piece';
import { PIPELINE } from '../plan/shape';
import type { Supply } from './lineup';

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
  constructor(private readonly origins: unknown[] | undefined) {}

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

  toSupply(serial: number): Supply {
    return { serial, origins: this.origins, isTaken: true };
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

/** Whole records of one file, which will go as a piece. */
export class ByteGathering {
  bytes = 0;
  private readonly chunks: Uint8Array[] = [];
  private weight = 0;

  constructor(readonly file: FileState) {}

  get length(): number {
    return this.bytes;
  }

  add(chunk: Uint8Array, weight: number): void {
    this.chunks.push(chunk);
    this.bytes += chunk.length;
    this.weight += weight;
  }

  toSupply(serial: number): Supply {
    return { serial, isTaken: true, file: this.file, worth: this.weight / this.bytes };
  }

  toPiece(): Piece {
    const { chunks, bytes: to, file } = this;
    const bytes = chunks.length === 1 ? chunks[0] : allocateBuffer(to);
    if (chunks.length > 1) chunks.reduce((at, chunk) => (bytes.set(chunk, at), at + chunk.length), 0);
    return { from: 0, to, layout: file.layout, bytes };
  }
}
