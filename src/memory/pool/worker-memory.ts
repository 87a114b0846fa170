import { Layout } from '../layout';
import { Region } from '../region';
import { dequeWords } from './deque';
import { cellWords, ForkCells } from './fork-cells';
import { STATUS_WORDS, WorkerStatus } from './worker-status';

/** How many of a worker's forks can be public or stolen at once. More stay private. */
export const FORK_CAPACITY = 4096;
/** Room for the encoded arguments of those forks. */
export const FORK_ARENA_BYTES = 64 << 20;

const WORD_COUNTS = [STATUS_WORDS, dequeWords(FORK_CAPACITY), cellWords(FORK_CAPACITY)];

export interface WorkerBuffers {
  readonly control: SharedArrayBuffer;
  readonly arena: SharedArrayBuffer;
}

/**
 * The memory of one worker that its peers use too. A replacement never inherits it, because thieves may
 * still be writing results for the worker that died.
 */
export class WorkerMemory {
  readonly status: WorkerStatus;
  readonly deque: Int32Array;
  readonly cells: ForkCells;
  readonly arena: Region;

  static allocate(): WorkerMemory {
    return new WorkerMemory({
      control: new SharedArrayBuffer(Layout.bytesFor(...WORD_COUNTS)),
      arena: new SharedArrayBuffer(FORK_ARENA_BYTES),
    });
  }

  constructor(readonly buffers: WorkerBuffers) {
    const layout = new Layout(buffers.control);
    const [status, deque, cells] = WORD_COUNTS.map((count) => layout.take(count));
    this.status = new WorkerStatus(status);
    this.deque = deque;
    this.cells = new ForkCells(cells);
    this.arena = new Region(buffers.arena);
  }
}
