import type { EncodedElement } from './encoded-element';
import {
  BLOCK_BYTES,
  blocksFor,
  Cell,
  Field,
  FIRST_NODE,
  NODE_CELLS,
  type QueueLayout,
} from './queue-layout';
import type { Transactions } from './transactions';

export const enum State {
  Free,
  /** Its owner is filling it. */
  Held,
  /** As `Held`, and heads a private list of elements that are to be queued together. */
  Batch,
  /** An element that nobody waits on: it outlives its producer. */
  Settled,
  /** A queued element whose producer waits for a consumer. */
  Transfer,
  BlockedPut,
  BlockedTransfer,
  /** A transfer that was cleared. It stays until its producer has heard. */
  Removed,
  Request,
  /** A request that has been given an element for good. */
  Matched,
  /** Its owner has elements that wait for bytes, and that a `close` must not cut off. */
  Ticket,
}
const STATE_BITS = 4;
const STATE_MASK = (1 << STATE_BITS) - 1;
const STAMP_MASK = 2 ** 31 - 1;

export const NO_NODE = 0;

/** A node as it was when a wait on it began. Another generation means that the wait is over. */
export interface NodeRef {
  readonly node: number;
  readonly generation: number;
}

export type Pool = Cell.WaitPool | Cell.ErrorPool | Cell.ElementPool;

const BLOCK_WORDS = BLOCK_BYTES / 4;
/** Bounds one copy, so that a transaction that reads a large element keeps up its heartbeat. */
const LONGEST_RUN = 512;

/** The lists and the allocator of a shared queue: plain sequential code, to be called within a transaction. */
export class QueueNodes {
  private readonly firstBlock: number;
  private readonly firstElement: number;

  constructor(
    private readonly layout: QueueLayout,
    private readonly cells: Transactions,
    private readonly thread: number,
  ) {
    this.firstBlock = FIRST_NODE + layout.shape.waits;
    this.firstElement = this.firstBlock + blocksFor(layout.shape.errorBytes);
  }

  get(node: number, field: Field): number {
    return this.cells.get(node * NODE_CELLS + field);
  }

  set(node: number, field: Field, value: number): void {
    this.cells.set(node * NODE_CELLS + field, value);
  }

  stateOf(node: number): State {
    return this.get(node, Field.Stamp) & STATE_MASK;
  }

  refTo(node: number): NodeRef {
    return { node, generation: this.get(node, Field.Stamp) >> STATE_BITS };
  }

  /** `Free` if the wait is over, whatever the node has become since. */
  stateAt({ node, generation }: NodeRef): State {
    const stamp = this.get(node, Field.Stamp);
    return stamp >> STATE_BITS === generation ? stamp & STATE_MASK : State.Free;
  }

  setState(node: number, state: State): void {
    this.set(node, Field.Stamp, (this.get(node, Field.Stamp) & ~STATE_MASK) | state);
  }

  endWait(node: number, state: State): void {
    this.set(node, Field.Stamp, (((this.get(node, Field.Stamp) | STATE_MASK) + 1) & STAMP_MASK) | state);
  }

  first(list: number): number {
    const node = this.get(list, Field.Next);
    return node === list ? NO_NODE : node;
  }

  /** Appends the linked nodes from `first` to `last`. */
  append(list: number, first: number, last = first): void {
    this.join(this.get(list, Field.Previous), first);
    this.join(last, list);
  }

  unlink(node: number): void {
    this.join(this.get(node, Field.Previous), this.get(node, Field.Next));
  }

  join(node: number, next: number): void {
    this.set(node, Field.Next, next);
    this.set(next, Field.Previous, node);
  }

  /** Cuts blocks off the front of a free list, in the same few writes however many they are. */
  allocate(pool: Pool, state: State, byteLength = BLOCK_BYTES): number {
    const count = blocksFor(byteLength);
    if (this.cells.get(pool + 1) + count > this.sizeOf(pool)) return NO_NODE;
    const node = this.cells.get(pool);
    let last = node;
    for (let left = count - 1; left > 0; left--) last = this.nextBlock(last);
    this.cells.set(pool, this.nextBlock(last));
    this.cells.add(pool + 1, count);
    this.set(node, Field.LastBlock, last);
    this.set(node, Field.ByteLength, byteLength);
    this.set(node, Field.Owner, this.thread);
    this.setState(node, state);
    return node;
  }

  free(node: number): void {
    const pool =
      node >= this.firstElement ? Cell.ElementPool : node >= this.firstBlock ? Cell.ErrorPool : Cell.WaitPool;
    this.set(this.get(node, Field.LastBlock), Field.NextBlock, this.cells.get(pool));
    this.cells.set(pool, node);
    this.cells.add(pool + 1, -blocksFor(this.get(node, Field.ByteLength)));
    this.endWait(node, State.Free);
  }

  read(node: number, encoded: EncodedElement): void {
    encoded.resize(this.get(node, Field.ByteLength));
    this.forEachRun(node, (start, offset, count) => {
      copyWords(this.layout.blocks, start, encoded.region.words, offset, count);
    });
  }

  /**
   * Gives a function that fills the node, to call once the transaction has counted. Until then the blocks
   * may turn out to be another thread's, and a plain write can't be taken back.
   */
  writerFor(node: number, encoded: EncodedElement): () => void {
    const runs: number[] = [];
    this.forEachRun(node, (start, offset, count) => runs.push(start, offset, count));
    return () => {
      for (let at = 0; at < runs.length; at += 3) {
        copyWords(encoded.region.words, runs[at + 1], this.layout.blocks, runs[at], runs[at + 2]);
      }
    };
  }

  /** Needs no transaction once the owner has ended: only it made nodes its own. A tag may hide anything. */
  perhapsOwnedBy(owner: number): number[] {
    const words = this.layout.cells;
    const found: number[] = [];
    for (let node = FIRST_NODE; node * NODE_CELLS < words.length; node++) {
      const hint = words[node * NODE_CELLS + Field.Owner];
      if (hint === owner || hint < 0) found.push(node);
    }
    return found;
  }

  /** Visits each stretch of adjacent blocks: its start, its offset in the element and its length, in words. */
  private forEachRun(node: number, visit: (start: number, offset: number, count: number) => void): void {
    const total = this.get(node, Field.ByteLength) / 4;
    for (let offset = 0, block = node; offset < total;) {
      const start = block;
      let length = 1;
      while (offset + length * BLOCK_WORDS < total) {
        block = this.nextBlock(block);
        if (block !== start + length || length === LONGEST_RUN) break;
        length++;
      }
      const count = Math.min(length * BLOCK_WORDS, total - offset);
      visit((start - this.firstBlock) * BLOCK_WORDS, offset, count);
      offset += count;
    }
  }

  private nextBlock(block: number): number {
    return this.get(block, Field.NextBlock) || block + 1;
  }

  private sizeOf(pool: Pool): number {
    const { waits, errorBytes, maxBytes } = this.layout.shape;
    return pool === Cell.WaitPool ? waits : blocksFor(pool === Cell.ErrorPool ? errorBytes : maxBytes);
  }
}

function copyWords(source: Int32Array, from: number, target: Int32Array, to: number, count: number): void {
  if (count > 64) target.set(source.subarray(from, from + count), to);
  else for (let index = 0; index < count; index++) target[to + index] = source[from + index];
}
