import { atomics } from '../atomics';

/** The clock is a sequence number, then the committing journal in bits 2-9, then one of these. */
const enum Phase {
  Idle,
  Open,
  Committed,
}
const PHASE_MASK = 3;
const TICK = 1 << 10;
export const MAX_JOURNALS = 256;

const MAX_WRITES = 32;
/** A count, then a cell, its old value and its new value for each write. */
export const JOURNAL_WORDS = 1 + 3 * MAX_WRITES;
/** A long transaction shows this often that it is alive, and finds out if it has been overruled. */
const READS_PER_HEARTBEAT = 512;
const OVERRULED = Symbol('overruled');

/** How long a thread lets another's transaction stand still before overruling it. Any setting is safe. */
export interface Patience {
  readonly spins: number;
  /** Milliseconds. */
  readonly pauses: readonly number[];
}

export interface TransactionWords {
  readonly clock: Int32Array;
  /** For each journal, the thread that holds it, or 0. */
  readonly holders: Int32Array;
  readonly journals: Int32Array;
  /** Values from 0 to 2^31 - 1. A negative word is a tag, which stands for an entry in a journal. */
  readonly cells: Int32Array;
}

function idleAt(clock: number): number {
  return clock & -TICK;
}

function tagOf(committed: number): number {
  return (committed >>> 2) | (1 << 31);
}

function journalOf(tag: number): number {
  return tag & (MAX_JOURNALS - 1);
}

/**
 * Changes several shared cells at once, although the thread may stop for good at any instruction.
 *
 * The clock is a lock that anyone may break. Its holder notes its writes in a journal, replaces each cell by
 * a tag, and commits with one compare-and-swap on the clock. Tags then become the new values, or, without a
 * commit, the old ones; any thread can see to either. See docs/shared-queue-protocol.md.
 */
export class Transactions {
  /** Whether the last `run` changed a cell. */
  hasWritten = false;
  private readonly clock: Int32Array;
  private readonly cells: Int32Array;
  /** What the clock reads for as long as this thread's view is valid. */
  private expected = 0;
  private reads = 0;
  /** This transaction's writes, laid out as in a journal. */
  private readonly writes = new Int32Array(JOURNAL_WORDS);
  private end = 1;

  /** `thread` is not 0. */
  constructor(
    private readonly words: TransactionWords,
    private readonly thread: number,
    private readonly patience: Patience,
  ) {
    this.clock = words.clock;
    this.cells = words.cells;
  }

  /** Runs `body` as one atomic step. It may be run again, on cells that make no sense, until one run counts. */
  run<R>(body: () => R): R {
    for (;;) {
      const idle = this.awaitIdle();
      if (!this.moveClock(idle, (idle + TICK) | Phase.Open)) continue;
      let result: R;
      try {
        this.end = 1;
        result = body();
      } catch (thrown) {
        if (this.moveClock(this.expected, idleAt(this.expected)) && thrown !== OVERRULED) throw thrown;
        continue;
      }
      if (this.commit()) return result;
    }
  }

  /** As `run`, for a short `body` that writes nothing. It holds nobody up. */
  inspect<R>(body: () => R): R {
    for (;;) {
      this.expected = this.awaitIdle();
      this.reads = 0;
      this.end = 1;
      try {
        const result = body();
        // Not a load: only a write to the clock orders the plain reads above before the next transaction.
        if (this.moveClock(this.expected, this.expected)) return result;
      } catch (thrown) {
        if (thrown !== OVERRULED) throw thrown;
      }
    }
  }

  get(cell: number): number {
    const entry = this.entryOf(cell);
    return entry === 0 ? this.fetch(cell) : this.writes[entry + 2];
  }

  set(cell: number, value: number): void {
    let entry = this.entryOf(cell);
    if (entry === 0) {
      const old = this.fetch(cell);
      if (old === value) return;
      if (this.end === JOURNAL_WORDS) throw new RangeError('A transaction has outgrown its journal.');
      entry = this.end;
      this.end += 3;
      this.writes[entry] = cell;
      this.writes[entry + 1] = old;
    }
    this.writes[entry + 2] = value;
  }

  add(cell: number, change: number): void {
    this.set(cell, this.get(cell) + change);
  }

  /** Frees the journals of a thread that has ended. Only one thread may do this for it. */
  recover(deadThread: number): void {
    // Whatever it committed is finished once the clock has been idle, and its other tags can never count.
    this.awaitIdle();
    const { holders } = this.words;
    for (let journal = 0; journal < holders.length; journal++) {
      // A plain read: only the dead thread ever wrote its own number here, before its end was reported.
      if (holders[journal] !== deadThread) continue;
      this.rollBack(journal);
      atomics.store(holders, journal, 0);
    }
  }

  private entryOf(cell: number): number {
    for (let entry = 1; entry < this.end; entry += 3) if (this.writes[entry] === cell) return entry;
    return 0;
  }

  private fetch(cell: number): number {
    if (++this.reads === READS_PER_HEARTBEAT) this.heartbeat();
    // A plain read: if it races with a commit, this transaction's closing swap on the clock fails.
    const value = this.cells[cell];
    return value >= 0 ? value : this.untag(cell);
  }

  private heartbeat(): void {
    if (!this.moveClock(this.expected, (this.expected + TICK) | 0)) throw OVERRULED;
  }

  /** A tag that is seen while the clock is as expected belongs to a transaction that was overruled. */
  private untag(cell: number): number {
    if (!(cell >= 0 && cell < this.cells.length)) throw OVERRULED;
    for (;;) {
      const tag = atomics.load(this.cells, cell);
      if (tag >= 0) return tag;
      const old = this.oldValue(journalOf(tag), cell);
      if (atomics.load(this.clock, 0) !== this.expected) throw OVERRULED;
      atomics.compareExchange(this.cells, cell, tag, old);
    }
  }

  /** Meaningless if the journal has been reused, but then its tags are gone and nothing will be replaced. */
  private oldValue(journal: number, cell: number): number {
    const { journals } = this.words;
    const start = journal * JOURNAL_WORDS;
    for (let at = start + 1; at < start + journals[start]; at += 3) {
      if (journals[at] === cell) return journals[at + 1];
    }
    return 0;
  }

  private commit(): boolean {
    const { cells, writes, end, expected: open } = this;
    this.hasWritten = end > 1;
    if (end === 1) return this.moveClock(open, idleAt(open));

    const { journals, holders } = this.words;
    const journal = this.claimJournal();
    const committed = idleAt(open) | (journal << 2) | Phase.Committed;
    const tag = tagOf(committed);
    writes[0] = end;
    for (let at = 0; at < end; at++) journals[journal * JOURNAL_WORDS + at] = writes[at];

    let at = 1;
    while (at < end && atomics.compareExchange(cells, writes[at], writes[at + 1], tag) === writes[at + 1]) {
      at += 3;
    }
    const isCommitted = at === end && this.moveClock(open, committed);
    if (isCommitted) {
      this.finish(committed);
    } else {
      this.rollBack(journal);
      this.moveClock(open, idleAt(open));
    }
    atomics.store(holders, journal, 0);
    return isCommitted;
  }

  private claimJournal(): number {
    const { holders } = this.words;
    for (let tried = 0; tried < holders.length; tried++) {
      const journal = (this.thread + tried) % holders.length;
      if (atomics.compareExchange(holders, journal, 0, this.thread) === 0) return journal;
    }
    throw new Error(
      `${holders.length} workers outside a pool were terminated while they wrote to this queue, ` +
        'and it can take no more. Make a new queue, or let workers end by themselves.',
    );
  }

  /** A late helper does no harm here: it expects a tag that no cell will hold again. */
  private finish(committed: number): void {
    const { journals } = this.words;
    const tag = tagOf(committed);
    const start = journalOf(tag) * JOURNAL_WORDS;
    for (let at = start + 1; at < start + journals[start]; at += 3) {
      atomics.compareExchange(this.cells, journals[at], tag, journals[at + 2]);
    }
    this.moveClock(committed, idleAt(committed));
  }

  private rollBack(journal: number): void {
    const { journals } = this.words;
    const start = journal * JOURNAL_WORDS;
    for (let at = start + 1; at < start + journals[start]; at += 3) {
      const word = atomics.load(this.cells, journals[at]);
      if (word >= 0 || journalOf(word) !== journal) continue;
      atomics.compareExchange(this.cells, journals[at], word, journals[at + 1]);
    }
  }

  private awaitIdle(): number {
    for (;;) {
      const clock = atomics.load(this.clock, 0);
      const phase: Phase = clock & PHASE_MASK;
      if (phase === Phase.Idle) return clock;
      if (!this.standsStill(clock)) continue;
      if (phase === Phase.Committed) this.finish(clock);
      else this.moveClock(clock, idleAt(clock));
    }
  }

  private standsStill(clock: number): boolean {
    for (let spin = 0; spin < this.patience.spins; spin++) {
      if (atomics.load(this.clock, 0) !== clock) return false;
    }
    for (const pause of this.patience.pauses) {
      atomics.wait(this.clock, 0, clock, pause);
      if (atomics.load(this.clock, 0) !== clock) return false;
    }
    return true;
  }

  private moveClock(from: number, to: number): boolean {
    if (atomics.compareExchange(this.clock, 0, from, to) !== from) return false;
    this.expected = to;
    this.reads = 0;
    return true;
  }
}
