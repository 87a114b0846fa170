import { pack, transferListOf, unpack } from '../codec/packet';

export interface WeighedCopy {
  readonly value: unknown;
  readonly bytes: number;
}

/** The value as another thread would receive it, and its size on the way. Throws `SerializationError`. */
export function weighedCopyOf(value: unknown, taskName: string, root: string): WeighedCopy {
  const packet = pack(value, taskName, root);
  const buffers = new Set([packet.bytes, ...transferListOf(packet)]);
  const bytes = [...buffers].reduce((sum, buffer) => sum + buffer.byteLength, 0);
  return { value: unpack(packet), bytes };
}
