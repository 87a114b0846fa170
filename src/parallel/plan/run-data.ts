import type { Packet } from '../../codec/format/format';
import { pack, unpack } from '../../codec/packet';
import { brands } from '../../platform/values';
import { PIPELINE } from './shape';

/** The steps' `args`, and the other values that a shape refers to by index. */
export type RunData = readonly unknown[];

/** The form in which they go with a lane, and from there with each fork. */
export type SentData = RunData | Packet | undefined;

/** Larger data goes in shared memory, or each fork would copy it. */
const LARGEST_INLINE = 1024;
const NONE: RunData = [];

const unpacked = new WeakMap<object, RunData>();

/** `forks` says whether they are wanted, and comes back false if the data holds what no fork can take along. */
export function dataToSend(data: RunData, forks: boolean): { sent: SentData; forks: boolean } {
  if (data.length === 0 || !forks) return { sent: data.length === 0 ? undefined : data, forks };
  const packet = pack(data, PIPELINE, 'args');
  if (packet.carried.length > 0) return { sent: packet, forks: false };
  if (packet.bytes.byteLength <= LARGEST_INLINE) return { sent: packet, forks };
  const bytes = new SharedArrayBuffer(packet.bytes.byteLength);
  new Uint8Array(bytes).set(new Uint8Array(packet.bytes));
  return { sent: { ...packet, bytes: bytes as unknown as ArrayBuffer }, forks };
}

export function receivedData(sent: SentData): RunData {
  if (sent === undefined || Array.isArray(sent)) return (sent as RunData | undefined) ?? NONE;
  const packet = sent as Packet;
  // A stolen fork brings a new packet, around the same shared memory.
  const key = brands.isSharedArrayBuffer(packet.bytes) ? packet.bytes : packet;
  let data = unpacked.get(key);
  if (data === undefined) unpacked.set(key, (data = unpack(packet) as RunData));
  return data;
}
