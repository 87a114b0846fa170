import { Layout } from '../layout';
import { JOURNAL_WORDS, type TransactionWords } from './transactions';

/** The sizes of a shared queue, fixed when it is made. */
export interface QueueShape {
  /** May be `Infinity`. */
  readonly capacity: number;
  readonly maxBytes: number;
  /** For the errors given to `close` and `abort`, which must fit however full the queue is. */
  readonly errorBytes: number;
  /** How many requests and tickets there can be at once. */
  readonly waits: number;
  readonly journals: number;
}

export const BLOCK_BYTES = 64;
export const NODE_CELLS = 8;

/** The first cells: the state of the queue as a whole. Each pool has a first free node and a count in use. */
export const enum Cell {
  Status,
  /** The node that holds the error of `close` or `abort`. */
  Error,
  QueuedCount,
  BlockedCount,
  RequestCount,
  TicketCount,
  WaitPool = 6,
  ErrorPool = 8,
  ElementPool = 10,
}

/** The nodes that head the circular lists. */
export const enum List {
  /** Elements that a consumer may take. */
  Queued = 2,
  /** Elements whose producers wait for room. */
  Blocked,
  /** Waiting consumers. The first `QueuedCount` of them are due an element. */
  Requests,
}
export const FIRST_NODE = 5;

/** The cells of a node. An element's node is also the first of its blocks. */
export const enum Field {
  /** A generation, and a `State` in the low bits. The generation moves on when the node's wait ends. */
  Stamp,
  Owner,
  Previous,
  Next,
  /** The next block of an element or of a free list. 0 means the adjacent one, so zeros are a free list. */
  NextBlock,
  LastBlock,
  ByteLength,
  /** Of a matched request. */
  Element,
}

const MAGIC = 0x464a5131;
const UNBOUNDED = 2 ** 31 - 1;
const HEADER_WORDS = 6;

export function blocksFor(bytes: number): number {
  return Math.ceil(bytes / BLOCK_BYTES);
}

/** The words in the header, clock, change count, journal holders, journals, cells and blocks. */
function sectionsOf({ maxBytes, errorBytes, waits, journals }: QueueShape): number[] {
  const blocks = blocksFor(errorBytes) + blocksFor(maxBytes);
  const cells = (FIRST_NODE + waits + blocks) * NODE_CELLS;
  return [HEADER_WORDS, 1, 1, journals, journals * JOURNAL_WORDS, cells, (blocks * BLOCK_BYTES) / 4];
}

/** One thread's views of a shared queue's buffer. */
export class QueueLayout implements TransactionWords {
  readonly shape: QueueShape;
  readonly clock: Int32Array;
  readonly changes: Int32Array;
  readonly holders: Int32Array;
  readonly journals: Int32Array;
  readonly cells: Int32Array;
  readonly blocks: Int32Array;

  constructor(readonly buffer: SharedArrayBuffer) {
    const [, capacity, maxBytes, errorBytes, waits, journals] = new Int32Array(buffer, 0, HEADER_WORDS);
    this.shape = {
      capacity: capacity === UNBOUNDED ? Infinity : capacity,
      maxBytes,
      errorBytes,
      waits,
      journals,
    };
    const layout = new Layout(buffer);
    [, this.clock, this.changes, this.holders, this.journals, this.cells, this.blocks] = sectionsOf(
      this.shape,
    ).map((wordCount) => layout.take(wordCount));
  }

  /** Touches only the first pages: the rest costs no memory until it is used. */
  static create(
    shape: QueueShape,
    allocate = (bytes: number): SharedArrayBuffer => new SharedArrayBuffer(bytes),
  ): QueueLayout {
    const { capacity, maxBytes, errorBytes, waits, journals } = shape;
    const buffer = allocate(Layout.bytesFor(...sectionsOf(shape)));
    new Int32Array(buffer).set([MAGIC, Math.min(capacity, UNBOUNDED), maxBytes, errorBytes, waits, journals]);
    const layout = new QueueLayout(buffer);
    const { cells } = layout;
    for (const list of [List.Queued, List.Blocked, List.Requests]) {
      cells[list * NODE_CELLS + Field.Previous] = cells[list * NODE_CELLS + Field.Next] = list;
    }
    cells[Cell.WaitPool] = FIRST_NODE;
    cells[Cell.ErrorPool] = FIRST_NODE + waits;
    cells[Cell.ElementPool] = FIRST_NODE + waits + blocksFor(errorBytes);
    return layout;
  }

  static holdsQueue(buffer: SharedArrayBuffer): boolean {
    return buffer.byteLength > HEADER_WORDS * 4 && new Int32Array(buffer, 0, 1)[0] === MAGIC;
  }
}
