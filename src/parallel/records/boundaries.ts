import { type Layout, LONGEST_RECORD } from './layout';

/*
 * Where records start. In a CSV file that depends on whether a line end is inside quotes, and so on all that comes before
 * it. It is never guessed: the bytes before a place are run from every state that they might start in, further and further
 * back, until all those runs agree or one starts at a known record.
 */

export const LF = 10;
export const CR = 13;
export const QUOTE = 34;

/** Bytes by their positions. */
export interface Bytes {
  readonly end: number;
  /** The result holds until the next call. */
  read(from: number, to: number): Uint8Array;
}

export function bytesAt(bytes: Uint8Array, start = 0): Bytes {
  return { end: start + bytes.length, read: (from, to) => bytes.subarray(from - start, to - start) };
}

/** What the bytes so far make of the next. */
export const enum State {
  RecordStart,
  /** A record has ended, and an LF would still be part of it. */
  AfterCR,
  /** A quote would open a field, or after a closing one would be the second of a pair. */
  MayQuote,
  /** A quote is ordinary, as in `5" disk`. */
  Unquoted,
  Quoted,
}

/** In place of a delimiter, where quotes mean nothing. */
const NO_QUOTING = -1;
const BLOCK = 64 << 10;
const FIRST_WINDOW = 256;

export function delimiterOf({ delimiter }: Layout): number {
  return delimiter === undefined ? NO_QUOTING : delimiter.charCodeAt(0);
}

function step(state: State, byte: number, delimiter: number): State {
  if (state === State.Quoted) return byte === QUOTE ? State.MayQuote : state;
  if (byte === LF) return State.RecordStart;
  if (byte === CR) return State.AfterCR;
  if (byte === delimiter) return State.MayQuote;
  return byte === QUOTE && state !== State.Unquoted && delimiter !== NO_QUOTING
    ? State.Quoted
    : State.Unquoted;
}

function startsRecord(state: State, byte: number): boolean {
  return state === State.RecordStart || (state === State.AfterCR && byte !== LF);
}

/**
 * The first position from `at` on where a record starts, or the end. One starts at `known`, which is not after `at`.
 * Past the limit of a record's size it gives up, and gives where it has come to.
 */
export function recordStart(bytes: Bytes, known: number, at: number, delimiter: number): number {
  if (at === known || at >= bytes.end) return Math.min(at, bytes.end);
  let state = stateAt(bytes, known, at, delimiter);
  let from = at;
  for (
    let size = FIRST_WINDOW;
    from < bytes.end && from - at <= LONGEST_RECORD;
    size = Math.min(4 * size, BLOCK)
  ) {
    const block = bytes.read(from, Math.min(from + size, bytes.end));
    for (let index = 0; index < block.length; index++) {
      if (startsRecord(state, block[index])) return from + index;
      state = step(state, block[index], delimiter);
    }
    from += block.length;
  }
  return from;
}

function stateAt(bytes: Bytes, known: number, at: number, delimiter: number): State {
  // With no quote within a record's limit, it is outside quotes, or an earlier part of the run will fail.
  const quote = delimiter === NO_QUOTING ? -1 : lastQuote(bytes, Math.max(known, at - LONGEST_RECORD), at);
  const state = quote < 0 ? State.Unquoted : agreedState(bytes, known, quote + 1, delimiter);
  return quote === at - 1 ? state : step(state, bytes.read(at - 1, at)[0], delimiter);
}

function lastQuote(bytes: Bytes, from: number, to: number): number {
  for (let end = to, size = FIRST_WINDOW; end > from; size = Math.min(16 * size, 4 * BLOCK)) {
    const start = Math.max(from, end - size);
    const index = bytes.read(start, end).lastIndexOf(QUOTE);
    if (index >= 0) return start + index;
    end = start;
  }
  return -1;
}

function agreedState(bytes: Bytes, known: number, at: number, delimiter: number): State {
  for (let window = FIRST_WINDOW; ; window *= 16) {
    const from = Math.max(known, at - window);
    let states = from === known ? [State.RecordStart] : [State.MayQuote, State.Unquoted, State.Quoted];
    for (let start = from; start < at; start += BLOCK) {
      const block = bytes.read(start, Math.min(start + BLOCK, at));
      states = [...new Set(states.map((state) => stateAfter(block, state, delimiter)))];
    }
    if (states.length === 1) return states[0];
  }
}

function stateAfter(block: Uint8Array, first: State, delimiter: number): State {
  if (!block.includes(QUOTE)) return step(first, block[block.length - 1], delimiter);
  let state = first;
  for (let index = 0; index < block.length; index++) state = step(state, block[index], delimiter);
  return state;
}

/** Follows a stream of bytes from the start of a record. */
export class RecordEnds {
  private state = State.RecordStart;

  constructor(private readonly delimiter: number) {}

  /** The last place in the stream's next bytes, their end included, where a record is known to start. Otherwise -1. */
  lastIn(chunk: Uint8Array): number {
    const { delimiter } = this;
    let { state } = this;
    let index = 0;
    let last = -1;
    if (delimiter === NO_QUOTING || !chunk.includes(QUOTE)) {
      if (state === State.Quoted) return -1;
      // Only the last line ends matter, and a CR that ends the chunk is not yet known to be a whole one.
      const most = chunk.subarray(0, -1);
      index = Math.max(0, most.lastIndexOf(LF), most.lastIndexOf(CR));
      if (index > 0) state = State.Unquoted;
    }
    for (; index < chunk.length; index++) {
      if (startsRecord(state, chunk[index])) last = index;
      state = step(state, chunk[index], delimiter);
    }
    this.state = state;
    return state === State.RecordStart ? chunk.length : last;
  }
}

/** How many lines these bytes have, a last one without its end included. */
export function countLines(bytes: Uint8Array): number {
  const { length } = bytes;
  let count = 0;
  for (let at = 0; at < length; at++) count += ((bytes[at] ^ LF) - 1) >>> 31;
  for (let at = bytes.indexOf(CR); at >= 0; at = bytes.indexOf(CR, at + 1)) if (bytes[at + 1] !== LF) count++;
  return length === 0 || bytes[length - 1] === LF || bytes[length - 1] === CR ? count : count + 1;
}
