import type { Packet } from '../../codec/format/format';
import { transferListOf, unpack, withEncoder } from '../../codec/packet';
import { decode } from '../../codec/reading/decoder';
import { Region } from '../../memory/region';

/**
 * The copy of one value, in the form that is quickest to post: a primitive as it is, a small value as its encoded
 * bytes, and any other as a packet. A buffer costs far more to make and post than a view, so small ones share theirs.
 */
export type Parcel = string | number | boolean | bigint | null | undefined | Uint8Array | Packet;

/** A message takes along the whole of each buffer that it has a view of. */
const CHUNK_BYTES = 4096;
const LARGEST_SMALL = CHUNK_BYTES / 4;

let chunk = new Region(new ArrayBuffer(0));
let chunkUsed = 0;
let lastRead = chunk;

/** Throws `SerializationError`. */
export function parcelOf(value: unknown, taskName: string, root: string): Parcel {
  const type = typeof value;
  if (type !== 'object' && type !== 'function' && type !== 'symbol') return value as Parcel;
  return withEncoder((encoder) => {
    encoder.encode(value, taskName, root);
    const { byteLength } = encoder;
    if (byteLength > LARGEST_SMALL || !encoder.isSelfContained) return encoder.toPacket();
    if (chunkUsed + byteLength > chunk.bytes.length) {
      chunk = new Region(new ArrayBuffer(CHUNK_BYTES));
      chunkUsed = 0;
    }
    encoder.copyTo(chunk, chunkUsed);
    return chunk.bytes.subarray(chunkUsed, (chunkUsed += byteLength));
  });
}

export function openParcel(parcel: Parcel): unknown {
  if (isPacket(parcel)) return unpack(parcel);
  if (!ArrayBuffer.isView(parcel)) return parcel;
  if (lastRead.buffer !== parcel.buffer) lastRead = new Region(parcel.buffer);
  return decode(lastRead, parcel.byteOffset);
}

/** About the memory that it holds. */
export function weightOf(parcel: Parcel): number {
  if (typeof parcel === 'string') return parcel.length;
  if (!isPacket(parcel)) return ArrayBuffer.isView(parcel) ? parcel.length : 8;
  return [parcel.bytes, ...parcel.carried].reduce(addWeight, 0);
}

/** What posting these hands over, so that each can be posted only once. */
export function transfersOf(parcels: readonly Parcel[]): ArrayBuffer[] {
  return parcels.filter(isPacket).flatMap(transferListOf);
}

function isPacket(parcel: Parcel): parcel is Packet {
  return typeof parcel === 'object' && parcel !== null && !ArrayBuffer.isView(parcel);
}

/** Of an ArrayBuffer, a Blob or an ImageData. */
function addWeight(sum: number, carried: unknown): number {
  const { byteLength, size, data } = carried as {
    byteLength?: number;
    size?: number;
    data?: ArrayBufferView;
  };
  return sum + (byteLength ?? size ?? data?.byteLength ?? 0);
}
