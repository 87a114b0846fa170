import { wrongType } from '../options';

/** Key the callback protocol that the operators use, which is not public API. */
export const beginPull: unique symbol = Symbol.for('forkjoin-rx.beginPull');
export const beginTransfer: unique symbol = Symbol.for('forkjoin-rx.beginTransfer');

/**
 * Hears the outcome of one pull: exactly one call, unless the pull is withdrawn. The call may come before
 * `beginPull` returns. It may use the queue again, and must not throw.
 */
export interface Receiver<T> {
  receive(value: T): void;
  /** The queue is closed and has no more elements. */
  end(): void;
  /** The queue was aborted, or closed with this error and has no more elements. */
  fail(error: unknown): void;
}

/** Hears the outcome of one transfer, on the same terms as a {@link Receiver}. */
export interface Sender {
  delivered(): void;
  /** Nobody pulled the element, and nobody will. */
  fail(error: unknown): void;
}

/** A pull or a transfer that has begun. */
export interface Wait {
  /**
   * True if this call ended the wait: nothing moved, and no callback will come. False if it had already
   * been withdrawn, or if its outcome won. That outcome is reported no later than the current synchronous
   * run, and by a shared queue possibly during this very call.
   */
  withdraw(): boolean;
}

/** The wait of an operation that never had to wait. */
export const SETTLED: Wait = { withdraw: () => false };

/**
 * The options of a call that waits for as long as it takes.
 *
 * @example
 * ```ts
 * await queue.take({ signal: AbortSignal.timeout(1000) });
 * ```
 */
export interface WaitOptions {
  /** Withdraws the call, which then rejects with the signal's reason. */
  readonly signal?: AbortSignal;
}

/**
 * The options of a call that may give up.
 *
 * @example
 * ```ts
 * const taken = await queue.tryTransfer(job, { timeout: 50 });
 * ```
 */
export interface TimedWaitOptions extends WaitOptions {
  /** Milliseconds to wait. The default is for ever, and a negative number acts as 0. */
  readonly timeout?: number;
}

/**
 * A FIFO channel whose producers can wait until a consumer has pulled their element. A transfer that succeeds
 * was pulled exactly once; a call that rejects or gives `false` delivered nothing. Use it as a type; only
 * `LinkedTransferQueue` and `SharedTransferQueue` implement it.
 *
 * @example
 * ```ts
 * async function produce(queue: TransferQueue<number>): Promise<void> {
 *   for (let n = 0; n < 10; n++) await queue.transfer(n);
 *   queue.close();
 * }
 * ```
 */
export interface TransferQueue<T> extends AsyncIterable<T> {
  /** The elements queued, waiting transfers included. Producers that still wait for room don't count. */
  readonly size: number;
  /** Whether `size` is 0. */
  readonly isEmpty: boolean;
  /** The capacity less `size`. */
  readonly remainingCapacity: number;
  /** Whether `close` or `abort` has been called. Elements may remain. */
  readonly isClosed: boolean;
  /** Whether a consumer is waiting for an element. */
  readonly hasWaitingConsumer: boolean;
  /** How many takes, timed polls and iterations are waiting for an element. */
  readonly waitingConsumerCount: number;

  /** Resolves only when a consumer has pulled `value`. */
  transfer(value: T, options?: WaitOptions): Promise<void>;
  /** Hands `value` to a consumer that is already waiting, or gives `false`. */
  tryTransfer(value: T): boolean;
  /** As `transfer`, but withdraws `value` and gives `false` once the timeout has passed. */
  tryTransfer(value: T, options: TimedWaitOptions): Promise<boolean>;
  /** Resolves when `value` is queued, without waiting for a consumer. */
  put(value: T, options?: WaitOptions): Promise<void>;
  /** Queues `value` if there is room or a waiting consumer, or gives `false`. */
  offer(value: T): boolean;
  /** As `put`, but gives `false` once the timeout has passed. */
  offer(value: T, options: TimedWaitOptions): Promise<boolean>;
  /** Queues all of `values` now, or throws a `RangeError` and queues none if they don't fit. */
  addAll(values: Iterable<T>): void;

  /** Waits for the next element. Rejects once the queue is closed and has no more. */
  take(options?: WaitOptions): Promise<T>;
  /** Takes the next element if there is one. Where `undefined` may be an element, use `drain(1)`. */
  poll(): T | undefined;
  /** As `take`, but gives `undefined` once the timeout has passed or the queue has ended without error. */
  poll(options: TimedWaitOptions): Promise<T | undefined>;
  /** Takes what is there, up to `max` elements, those of waiting producers included. Counts as a pull. */
  drain(max?: number): T[];
  /** The first queued element, which stays in the queue. */
  peek(): T | undefined;
  /** Removes the queued elements. Their transfers reject with `CancellationError`: nobody pulled them. */
  clear(): void;

  /**
   * Refuses new elements with `ChannelClosedError`. Those queued or waiting are still delivered; then
   * iteration ends and `take` rejects with `ChannelClosedError`, or both throw `error` if there is one.
   */
  close(error?: unknown): void;
  /**
   * Closes the queue, rejects every waiter now, and returns the undelivered elements. The default reason
   * is a `CancellationError`.
   */
  abort(reason?: unknown): T[];

  /** Consumes, with no read-ahead, until the queue has ended. Leaving the loop detaches only this consumer. */
  [Symbol.asyncIterator](): AsyncIterableIterator<T>;

  /** @internal Pulls one element, reporting at the instant of the match. Never throws. */
  [beginPull](receiver: Receiver<T>): Wait;
  /** @internal Transfers one element, reporting when it is pulled. Never throws: a refusal goes to `fail`. */
  [beginTransfer](value: T, sender: Sender): Wait;
}

export function isTransferQueue<T = unknown>(value: unknown): value is TransferQueue<T> {
  return typeof (value as Partial<TransferQueue<T>> | null | undefined)?.[beginPull] === 'function';
}

export function checkIterable(name: string, value: unknown): void {
  if (typeof (value as Partial<Iterable<unknown>> | null | undefined)?.[Symbol.iterator] !== 'function') {
    throw wrongType(name, 'an Iterable', value);
  }
}
