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

/** A record begins with `length << 5 | kind`, where the length is a multiple of 8, and a job. Its payload follows. */
const HEADER = 8;
/** The kind of a record that fills the end of the ring, where the next would not fit. */
const PADDING = 0xff;

/** The shortest lap, in bytes. Laps are longer for larger records, so that a window of them fits in one. */
const SHORTEST_LAP = 1 << 20;
const LONGEST_USUAL_LAP = 8 << 20;
const RECORDS_A_LAP = 8192;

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
  /** From this offset on, the writer goes back to the start if the caller has kept up. */
  private lap = SHORTEST_LAP;

  constructor(buffer: SharedArrayBuffer, start = 0) {
    super(buffer);
    this.tail = this.knownHead = start;
  }

  /** Gives the byte offset at which to write a payload of `bytes`, a multiple of 8, or `NO_ROOM`. */
  reserve(kind: number, job: number, bytes: number): number {
    const { words } = this.region;
    const length = HEADER + bytes;
    const used = this.tail & (this.capacity - 1);
    if (length * RECORDS_A_LAP > this.lap) this.lengthenLap(length);
    const wraps = used + length > this.capacity || (used >= this.lap && this.hasRoomAtStart(used, length));
    const padding = wraps ? this.capacity - used : 0;
    const end = (this.tail + padding + length) | 0;
    if (((end - this.knownHead) | 0) > this.capacity) {
      this.knownHead = atomics.load(words, HEAD);
      if (((end - this.knownHead) | 0) > this.capacity) return NO_ROOM;
    }
    if (wraps) {
      words[this.offsetOf(this.tail) >> 2] = (padding << 5) | PADDING;
      this.lap = SHORTEST_LAP;
    }
    const offset = this.offsetOf(this.tail + padding);
    words[offset >> 2] = (length << 5) | kind;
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

  private lengthenLap(length: number): void {
    this.lap = Math.max(this.lap, Math.min(length * RECORDS_A_LAP, LONGEST_USUAL_LAP), 2 * length);
  }

  /** A lap that ends early keeps the ring's memory warm, and the rest of it untouched until a burst needs it. */
  private hasRoomAtStart(used: number, length: number): boolean {
    this.knownHead = atomics.load(this.region.words, HEAD);
    return 2 * (((this.tail - this.knownHead) | 0) + length) <= used;
  }
}

/** After `next`, the fields describe a record. Its payload is safe to read until `release`. */
export class ResultReader extends ResultRingEnd {
  kind = 0;
  job = 0;
  offset = 0;
  bytes = 0;
  head: number;
  /** The end of the longest lap so far. Memory beyond it, or beyond the head, is not resident. */
  private longestLap = 0;

  /** Made before the writer starts. */
  constructor(buffer: SharedArrayBuffer, start = 0) {
    super(buffer);
    this.head = this.region.words[HEAD] = this.region.words[TAIL] = start;
  }

  get residentBytes(): number {
    return Math.max(this.longestLap, this.offsetOf(this.head));
  }

  loadTail(): number {
    return atomics.load(this.region.words, TAIL);
  }

  loadPosted(): number {
    return atomics.load(this.region.words, POSTED);
  }

  /** As `next`, but the record stays the next. */
  peek(limit: number): boolean {
    const { head } = this;
    const isFound = this.next(limit);
    this.head = head;
    return isFound;
  }

  /** Moves to the next record before `limit`, which is a tail that has been loaded. */
  next(limit: number): boolean {
    const { words } = this.region;
    while (((limit - this.head) | 0) > 0) {
      const offset = this.offsetOf(this.head);
      const header = words[offset >> 2];
      const length = (header >>> 8) << 3;
      this.head = (this.head + length) | 0;
      if ((header & 0xff) === PADDING) {
        this.longestLap = Math.max(this.longestLap, offset);
        continue;
      }
      this.kind = header & 0xff;
      this.job = words[(offset >> 2) + 1];
      this.offset = offset + HEADER;
      this.bytes = length - HEADER;
      return true;
    }
    return false;
  }

  release(): void {
    atomics.store(this.region.words, HEAD, this.head);
  }
}
