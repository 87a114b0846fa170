import { atomics } from '../atomics';
import { LINE } from '../layout';

/** A trace keeps its first so many spans, and counts the rest. */
export const TRACE_CAPACITY = 100_000;

// Every worker adds to these two.
const TAKEN = 0;
const DROPPED = 1;
const SPANS = LINE;

// Only the worker that took a span writes it. The caller may read it meanwhile, and then gets it a little short.
/** 0 until the rest is there, and again once the span has been merged into the one before it. */
const WORKER_ID = 0;
const WORKER_INDEX = 1;
/** The id of the worker that it was stolen from, or 0. */
const VICTIM = 2;
const NAME_LENGTH = 3;
// Floats, in two words each.
const START = 4;
const END = 6;
const RUNS = 8;
/** Code units, two a word. */
const NAME = 10;
const SPAN = 32;
const LONGEST_NAME = 2 * (SPAN - NAME);

export const TRACE_LOG_BYTES = 4 * (SPANS + TRACE_CAPACITY * SPAN);
export const NO_SPAN = -1;

/** A stretch of time that a worker spent in a task's code. Times are on the pool's clock. */
export interface Span {
  readonly workerId: number;
  readonly workerIndex: number;
  readonly victim: number;
  readonly name: string;
  readonly start: number;
  /** `Infinity` while it lasts. */
  readonly end: number;
  /** How many stretches it stands for. */
  readonly runs: number;
}

/** The spans of one trace. They are in shared memory so that the caller needs nothing from a busy or dead worker. */
export class TraceLog {
  private readonly words: Int32Array;
  private readonly floats: Float64Array;
  private readonly units: Uint16Array;

  constructor(readonly buffer: SharedArrayBuffer) {
    this.words = new Int32Array(buffer);
    this.floats = new Float64Array(buffer);
    this.units = new Uint16Array(buffer);
  }

  /** The count stops short of wrapping. */
  get dropped(): number {
    return atomics.load(this.words, DROPPED);
  }

  get usedBytes(): number {
    return 4 * (SPANS + this.size * SPAN);
  }

  /** Gives a span for the calling worker to write, or `NO_SPAN` if the log is full. */
  take(): number {
    const { words } = this;
    const index = atomics.load(words, TAKEN) < TRACE_CAPACITY ? atomics.add(words, TAKEN, 1) : TRACE_CAPACITY;
    return index < TRACE_CAPACITY ? SPANS + index * SPAN : NO_SPAN;
  }

  countDropped(): void {
    if (this.dropped < 2 ** 30) atomics.add(this.words, DROPPED, 1);
  }

  open(span: number, workerId: number, workerIndex: number, victim: number, start: number): void {
    this.words[span + WORKER_INDEX] = workerIndex;
    this.words[span + VICTIM] = victim;
    this.floats[(span + START) >> 1] = start;
    this.close(span, Infinity, 1);
    atomics.store(this.words, span + WORKER_ID, workerId);
  }

  name(span: number, name: string): void {
    const length = Math.min(name.length, LONGEST_NAME);
    for (let index = 0; index < length; index++)
      this.units[2 * (span + NAME) + index] = name.charCodeAt(index);
    this.words[span + NAME_LENGTH] = length;
  }

  close(span: number, end: number, runs: number): void {
    this.floats[(span + END) >> 1] = end;
    this.floats[(span + RUNS) >> 1] = runs;
  }

  /** Its worker may open it again. */
  hide(span: number): void {
    atomics.store(this.words, span + WORKER_ID, 0);
  }

  read(): Span[] {
    const { words, floats, size } = this;
    const spans: Span[] = [];
    for (let span = SPANS; span < SPANS + size * SPAN; span += SPAN) {
      const workerId = atomics.load(words, span + WORKER_ID);
      if (workerId === 0) continue;
      const name = 2 * (span + NAME);
      spans.push({
        workerId,
        workerIndex: words[span + WORKER_INDEX],
        victim: words[span + VICTIM],
        name: String.fromCharCode(...this.units.subarray(name, name + words[span + NAME_LENGTH])),
        start: floats[(span + START) >> 1],
        end: floats[(span + END) >> 1],
        runs: floats[(span + RUNS) >> 1],
      });
    }
    return spans;
  }

  private get size(): number {
    return Math.min(atomics.load(this.words, TAKEN), TRACE_CAPACITY);
  }
}
