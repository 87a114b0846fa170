import { Region } from '../memory/region';
import { brands } from '../platform/values';
import type { Companions, Packet } from './format/format';
import { decode } from './reading/decoder';
import { Encoder } from './writing/encoder';

/** In bytes. */
const CHEAPER_TO_COPY = 4096;

export function transferListOf(packet: Packet | Companions): ArrayBuffer[] {
  const buffers = packet.carried.filter((item) => brands.isArrayBuffer(item));
  return 'bytes' in packet && packet.bytes.byteLength >= CHEAPER_TO_COPY
    ? [packet.bytes, ...buffers]
    : buffers;
}

/** Call it once for a packet: the value adopts the carried buffers without copying them. */
export function unpack(packet: Packet): unknown {
  return decode(new Region(packet.bytes), 0, packet.shared, packet.carried);
}

let usualEncoder: Encoder | undefined;

/** Lends an encoder of the mode `call`, and resets it afterwards. */
export function withEncoder<Result>(use: (encoder: Encoder) => Result): Result {
  const encoder = (usualEncoder ??= new Encoder('call')).orAnother();
  try {
    return use(encoder);
  } finally {
    encoder.reset();
  }
}

export function pack(value: unknown, taskName: string, root: string): Packet {
  return withEncoder((encoder) => {
    encoder.encode(value, taskName, root);
    return encoder.toPacket();
  });
}

export function packThrown(error: unknown): Packet {
  return withEncoder((encoder) => {
    encoder.encodeThrown(error);
    return encoder.toPacket();
  });
}

/** The value as another thread would receive it. */
export function copyOf<T>(value: T, taskName: string, root: string): T {
  return unpack(pack(value, taskName, root)) as T;
}
