import { atomics } from '../atomics';
import { LINE } from '../layout';
import { Region } from '../region';

/*
 * Records of any length, from one worker to the caller. A record exists once the tail is stored, so a worker
 * that dies leaves whole records only. Positions count bytes and wrap at 2^32.
 */

/** Written by the worker. */
const TAIL = 0;
/** How many messages the worker has sent by port instead. Written by the worker. */
const POSTED = 1;
/** Written by the caller. */
const HEAD = LINE;
const RECORDS = 2 * LINE * 4;

/** A record begins with `length << 8 | kind` and a job. Its payload follows. */
const HEADER = 8;
/** The kind of a record that fills the end of the ring, where the next would not fit. */
const PADDING = 0xff;

export const NO_ROOM = -1;

/** `capacity` is in bytes, and a power of two. */
export function resultRingBytes(capacity: number): number {
  return RECORDS + capacity;
}

abstract class ResultRingEnd {
  readonly region: Region;
  protected readonly capacity: number;

  constructor(buffer: SharedArrayBuffer) {
    this.region = new Region(buffer);
    this.capacity = buffer.byteLength - RECORDS;
  }

  protected offsetOf(position: number): number {
    return RECORDS + (position & (this.capacity - 1));
  }
}

export class ResultWriter extends ResultRingEnd {
  /** The end of the last committed record. */
  tail: number;
  private reserved = 0;
  private knownHead: number;

  constructor(buffer: SharedArrayBuffer, start = 0) {
    super(buffer);
    this.tail = this.knownHead = start;
  }

  /** Gives the byte offset at which to write a payload of `bytes`, a multiple of 8, or `NO_ROOM`. */
  reserve(kind: number, job: number, bytes: number): number {
    const { words } = this.region;
    const length = HEADER + bytes;
    const untilEnd = this.capacity - (this.tail & (this.capacity - 1));
    const padding = length > untilEnd ? untilEnd : 0;
    const end = (this.tail + padding + length) | 0;
    if (((end - this.knownHead) | 0) > this.capacity) {
      this.knownHead = atomics.load(words, HEAD);
      if (((end - this.knownHead) | 0) > this.capacity) return NO_ROOM;
    }
    if (padding > 0) words[this.offsetOf(this.tail) >> 2] = (padding << 8) | PADDING;
    const offset = this.offsetOf(this.tail + padding);
    words[offset >> 2] = (length << 8) | kind;
    words[(offset >> 2) + 1] = job;
    this.reserved = end;
    return offset + HEADER;
  }

  commit(): void {
    this.tail = this.reserved;
    atomics.store(this.region.words, TAIL, this.tail);
  }

  countPosted(): void {
    atomics.add(this.region.words, POSTED, 1);
  }
}

/** After `next`, the fields describe a record. Its payload is safe to read until `release`. */
export class ResultReader extends ResultRingEnd {
  kind = 0;
  job = 0;
  offset = 0;
  bytes = 0;
  head: number;

  /** Made before the writer starts. */
  constructor(buffer: SharedArrayBuffer, start = 0) {
    super(buffer);
    this.head = this.region.words[HEAD] = this.region.words[TAIL] = start;
  }

  loadTail(): number {
    return atomics.load(this.region.words, TAIL);
  }

  loadPosted(): number {
    return atomics.load(this.region.words, POSTED);
  }

  /** Moves to the next record before `limit`, which is a tail that has been loaded. */
  next(limit: number): boolean {
    const { words } = this.region;
    while (((limit - this.head) | 0) > 0) {
      const offset = this.offsetOf(this.head);
      const header = words[offset >> 2];
      this.head = (this.head + (header >>> 8)) | 0;
      if ((header & 0xff) === PADDING) continue;
      this.kind = header & 0xff;
      this.job = words[(offset >> 2) + 1];
      this.offset = offset + HEADER;
      this.bytes = (header >>> 8) - HEADER;
      return true;
    }
    return false;
  }

  release(): void {
    atomics.store(this.region.words, HEAD, this.head);
  }
}
