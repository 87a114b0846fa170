import { atomics } from '../atomics';

/** Written by the thief, once it has the fork. Everything it wrote before is visible to who reads this. */
const STATE = 0;
/** Set by the owner at any time; read by the thief. */
const CANCELLED = 1;
// The owner writes the rest before it pushes the cell, and leaves it alone until the fork has ended.
const JOB = 2;
const TASK = 3;
const BLOCK = 4;
const BLOCK_SIZE = 5;
const SHARE_COUNT = 6;
const MAY_BLOCK = 7;
const CELL = 8;

export function cellWords(count: number): number {
  return count * CELL;
}

export interface CellContents {
  readonly job: number;
  /** Where in the owner's arena the reference to the task is, or the negated number of its announcement. */
  readonly task: number;
  /** Where in the owner's arena the arguments are. The thief may overwrite them with the result. */
  readonly block: number;
  readonly blockSize: number;
  readonly shareCount: number;
  /** The fork holds a channel, so it may wait for the very task that would help with it. */
  readonly mayBlock: boolean;
}

/** One cell for each published fork: what a thief needs to run it, and where it reports back. */
export class ForkCells {
  constructor(private readonly words: Int32Array) {}

  write(cell: number, contents: CellContents): void {
    const { words } = this;
    const at = cell * CELL;
    words[at + STATE] = 0;
    words[at + CANCELLED] = 0;
    words[at + JOB] = contents.job;
    words[at + TASK] = contents.task;
    words[at + BLOCK] = contents.block;
    words[at + BLOCK_SIZE] = contents.blockSize;
    words[at + SHARE_COUNT] = contents.shareCount;
    words[at + MAY_BLOCK] = contents.mayBlock ? 1 : 0;
  }

  /** Before the fork is stolen this is only a hint, and may be torn; a thief reads again once it has won. */
  read(cell: number): CellContents {
    const { words } = this;
    const at = cell * CELL;
    return {
      job: words[at + JOB],
      task: words[at + TASK],
      block: words[at + BLOCK],
      blockSize: words[at + BLOCK_SIZE],
      shareCount: words[at + SHARE_COUNT],
      mayBlock: words[at + MAY_BLOCK] !== 0,
    };
  }

  stateOf(cell: number): number {
    return atomics.load(this.words, cell * CELL + STATE);
  }

  report(cell: number, cellState: number): void {
    atomics.store(this.words, cell * CELL + STATE, cellState);
  }

  cancel(cell: number): void {
    atomics.store(this.words, cell * CELL + CANCELLED, 1);
  }

  isCancelled(cell: number): boolean {
    return atomics.load(this.words, cell * CELL + CANCELLED) !== 0;
  }
}
