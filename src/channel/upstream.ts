import { ignore } from '../promises';

/** One of this library's iterators, somewhere up an Ix pipe. */
export interface UpstreamIterator {
  /** It stands for a queue or a shared source, which loses an element if it is not left at once. */
  readonly hasQueue: boolean;
  /** Lets go of its source, and answers no call of `next`. Gives whether one was waiting. */
  leave(): boolean;
  /** Paused, it withdraws a waiting pull and begins no other, but keeps its source. */
  setPaused?(isPaused: boolean): void;
}

/** Ix's iterables take a signal where others take no argument, and pass it up their pipe. */
export interface IxIterable {
  [Symbol.asyncIterator]: (signal?: AbortSignal) => AsyncIterator<unknown>;
}

/** By the tag that Ix's own `instanceof` goes by. */
export function isIxIterable(value: unknown): value is IxIterable {
  return (value as { [Symbol.toStringTag]?: unknown } | undefined)?.[Symbol.toStringTag] === 'AsyncIterableX';
}

/** The signal of an `Upstream` is only an address, unless one that can abort is behind it. */
export function canAbort(signal: AbortSignal | undefined): signal is AbortSignal {
  return signal !== undefined && signal.addEventListener !== ignore;
}

const bySignal = new WeakMap<AbortSignal, Upstream>();

/**
 * Our own iterators that a reader reads through Ix's operators. Those are async generators, so a `return` waits
 * behind a pending `next`, and the pull at its far end would stay to swallow an element.
 *
 * What Ix does pass all the way up is a signal, so that serves as the address. Leaving doesn't abort it: Ix's
 * `retry` would spin on the error, and `combineLatest` would leave it unhandled. Nor is the pull told
 * that its source is done: `tap` would commit a stream that has failed, and `concatMap` would take its next value.
 */
export class Upstream implements UpstreamIterator {
  private readonly controller = new AbortController();
  private readonly iterators = new Set<UpstreamIterator>();
  private hasLeft = false;
  private leavesAtQueue = false;
  private isPaused = false;

  /** `outer` is the signal that Ix has given to the reader's own stream. `downstream` is of whoever reads that. */
  constructor(
    private readonly outer: AbortSignal | undefined,
    private readonly downstream = Upstream.of(outer),
  ) {
    this.answerTo(this.signal);
    // It will never abort, and Ix's `timeout` would add a listener for each value, which Node warns of.
    if (!canAbort(outer)) this.signal.addEventListener = ignore;
  }

  static of(signal: AbortSignal | undefined): Upstream | undefined {
    return signal && bySignal.get(signal);
  }

  get signal(): AbortSignal {
    return this.controller.signal;
  }

  get hasQueue(): boolean {
    return [...this.iterators].some((iterator) => iterator.hasQueue);
  }

  /** Makes another signal an address of this one. */
  answerTo(signal: AbortSignal): void {
    bySignal.set(signal, this);
  }

  /** Gives `false` if the reader has left, and the iterator must not start. */
  add(iterator: UpstreamIterator): boolean {
    if (iterator.hasQueue) this.meetQueue();
    if (!this.hasLeft) this.iterators.add(iterator);
    if (this.isPaused) iterator.setPaused?.(true);
    return !this.hasLeft;
  }

  remove(iterator: UpstreamIterator): void {
    this.iterators.delete(iterator);
  }

  setPaused(isPaused: boolean): void {
    if (isPaused === this.isPaused) return;
    this.isPaused = isPaused;
    for (const iterator of this.iterators) iterator.setPaused?.(isPaused);
  }

  passOnAbort(): void {
    if (this.outer?.aborted) this.controller.abort(this.outer.reason);
  }

  /**
   * Leaves as soon as there is a queue among them. Until then they go on answering, since Ix's generators between
   * can take a `return`, and clean up, only once they have a value.
   */
  leaveForQueue(): boolean {
    this.leavesAtQueue = true;
    this.passOnAbort();
    return this.hasQueue && this.leave();
  }

  /** Gives whether any of them had a call of `next` waiting. */
  leave(): boolean {
    this.hasLeft = true;
    this.passOnAbort();
    return [...this.iterators].map((iterator) => iterator.leave()).includes(true);
  }

  private meetQueue(): void {
    this.downstream?.meetQueue();
    if (this.leavesAtQueue && !this.hasLeft) this.leave();
  }
}
