import { Chain } from '../../chain';
import { Encoder } from '../../codec/writing/encoder';
import { Arena, blockSize, NO_BLOCK } from '../../memory/arena';
import { DequeOwner } from '../../memory/pool/deque';
import { FORK_ARENA_BYTES, FORK_CAPACITY } from '../../memory/pool/worker-memory';
import { reserveLittleStack } from '../../platform/threads/stack';
import { now } from '../../platform/time';
import { MAX_SHARES } from '../../protocol/share-list';
import { type Fork, forkStack } from '../../task/fork/fork';
import { ForkState } from '../../task/fork/fork-state';
import { context } from '../../task/scope';
import type { WorkerContext } from '../context/worker-context';
import { Budget } from './budget';
import { headerBytes, writeBlock } from './fork-block';
import { NO_CELL, Offer, offerOf } from './offer';
import { NOT_LOGGED, TASK_LOG_START, TaskLog } from './task-log';

/** The oldest forks are the largest, so one for each worker, up to this many, is public whatever the budget says. */
const ALWAYS_PUBLIC = 4;
/** More forks than this with no join between them is a fan-out rather than a recursion. */
const WIDE = 64;
/** A fork with larger arguments runs on its owner. */
const LARGEST_ARGUMENTS = FORK_ARENA_BYTES / 2 - headerBytes(MAX_SHARES);
/** Leaves room for a small result where the arguments were. */
const SMALLEST_BLOCK = 128;

/** The owner's side of the deque: which forks become stealable, and when. */
export class Publisher {
  /** The offers that nobody is known to have taken, in fork order. */
  readonly offered = new Chain<Offer>();
  /** Stolen, and not yet ended. */
  readonly stolen = new Set<Offer>();
  private publicCount = 0;
  /** Forks published since one was last taken back. Thieves may keep a fan-out's queue short, but not this. */
  private streak = 0;
  private isPublishing = false;
  private readonly deque: DequeOwner;
  private readonly arena = new Arena(TASK_LOG_START);
  private readonly tasks: TaskLog;
  private readonly encoder = new Encoder('fork');
  private readonly byCell: (Offer | undefined)[] = [];
  private readonly freeCells: number[] = [];
  private readonly budget = new Budget();
  /** Separate, so that a fan-out is not stranded because a fine recursion came just before it. */
  private readonly wideBudget = new Budget();

  constructor(private readonly worker: WorkerContext) {
    this.deque = new DequeOwner(worker.memory.deque);
    this.tasks = new TaskLog(worker.memory.arena);
  }

  get queuedCount(): number {
    return this.offered.length + forkStack.size;
  }

  /** True if the next fork would stay private. */
  publish(all: boolean): boolean {
    // A getter among the arguments may fork.
    if (this.isPublishing) return false;
    this.isPublishing = true;
    try {
      return this.publishOldestFirst(all);
    } finally {
      this.isPublishing = false;
      this.showCounts();
    }
  }

  reclaim(fork: Fork): boolean {
    const offer = offerOf(fork) as Offer;
    if (offer.cell !== NO_CELL) {
      if (!this.deque.takeBack(offer.position)) {
        this.harvest();
        return false;
      }
      this.publicCount--;
      this.streak = 0;
      this.free(offer);
      context.freeForks = 0;
    }
    this.offered.remove(offer);
    fork.extras.offer = undefined;
    this.showCounts();
    return true;
  }

  /** Learns which forks have been stolen. */
  harvest(): void {
    this.deque.harvest(this.noteTheft);
  }

  /** Queues a fork that only this worker can run. */
  keep(fork: Fork): Offer {
    const offer = new Offer(fork);
    fork.state = ForkState.Offered;
    this.offered.push(offer);
    return offer;
  }

  /** No thief will touch the offer's cell or block again. */
  free(offer: Offer): void {
    this.arena.free(offer.block, offer.bytes);
    for (const id of offer.shares!) this.worker.shares.release(id);
    this.byCell[offer.cell] = undefined;
    this.freeCells.push(offer.cell);
    offer.cell = NO_CELL;
    this.showCounts();
  }

  /** Brings the worker's status up to date. Forks and joins on the fast path don't. */
  showCounts(): void {
    this.worker.status.queuedForks = this.queuedCount;
    this.worker.status.cellsInUse = this.arena.liveBlocks;
  }

  private publishOldestFirst(all: boolean): boolean {
    const { peers, settings } = this.worker;
    // In a pool that is starting, the first worker may be at work before it has heard of the second.
    if (!all && settings.parallelism === 1 && peers.all.length === 0) return true;
    const width = Math.max(this.queuedCount, this.streak + forkStack.size);
    const budget = width > WIDE ? this.wideBudget : this.budget;
    budget.refill(now());
    const quota = Math.min(ALWAYS_PUBLIC, Math.max(settings.parallelism, peers.all.length + 1));
    let hasStack = false;
    for (;;) {
      const isDue = budget.hasTokens || (this.publicCount < quota && !budget.isOverdrawn);
      const fork = forkStack.oldest();
      if (fork === undefined) return !isDue;
      if (!(all || isDue)) return true;
      if (!hasStack) reserveLittleStack();
      hasStack = true;
      if (!this.hasRoom()) return true;
      const bytes = this.offer(fork);
      // What had to be published anyway must not run up a debt that strands later forks.
      if (isDue) budget.charge(bytes);
    }
  }

  private hasRoom(): boolean {
    if (this.deque.isFull) this.harvest();
    return !this.deque.isFull && this.arena.liveBlocks < FORK_CAPACITY;
  }

  /** Makes a private fork public if it can cross threads. Gives the bytes that this took to find out. */
  private offer(fork: Fork): number {
    const { encoder } = this;
    const canCross = this.encodeArguments(fork);
    const { byteLength } = encoder;
    if (fork.state === ForkState.Private) {
      forkStack.countDead();
      const offer = this.keep(fork);
      if (canCross) this.expose(offer);
    }
    encoder.reset();
    return byteLength;
  }

  private encodeArguments({ args, task }: Fork): boolean {
    const { encoder } = this;
    try {
      encoder.encode(args, task.name, 'args', LARGEST_ARGUMENTS);
    } catch {
      return false; // Not an error: such a fork runs on its owner.
    }
    return !encoder.sawInstance && encoder.carried.length === 0 && encoder.shared.length <= MAX_SHARES;
  }

  private expose(offer: Offer): void {
    const { encoder, worker } = this;
    const { scope } = offer.fork;
    const task = this.tasks.offsetOf(offer.fork.task);
    const bytes = Math.max(SMALLEST_BLOCK, headerBytes(encoder.shared.length) + encoder.byteLength);
    const block = task === NOT_LOGGED ? NO_BLOCK : this.arena.allocate(bytes);
    if (block === NO_BLOCK) return;
    worker.status.arenaBytes = this.arena.residentBytes;
    const shares = (offer.shares = encoder.shared.map((buffer) => worker.shares.acquire(buffer)));
    writeBlock(worker.memory.arena, block, scope.childDepth, shares, encoder);

    const cell = this.freeCells.pop() ?? this.byCell.length;
    const mayBlock = encoder.sawCrossing;
    const contents = {
      job: scope.job,
      task,
      block,
      blockSize: blockSize(bytes),
      shareCount: shares.length,
      mayBlock,
    };
    worker.memory.cells.write(cell, contents);
    this.byCell[cell] = offer;
    offer.cell = cell;
    offer.block = block;
    offer.bytes = bytes;
    offer.mayBlock = mayBlock;
    offer.position = this.deque.push(cell);
    this.publicCount++;
    this.streak++;
    worker.pool.workers.signal();
  }

  private readonly noteTheft = (cell: number, thief: number): void => {
    const offer = this.byCell[cell] as Offer;
    offer.thief = thief;
    offer.fork.state = ForkState.Pending;
    this.offered.remove(offer);
    this.stolen.add(offer);
    this.publicCount--;
    this.showCounts();
    context.freeForks = 0;
  };
}
