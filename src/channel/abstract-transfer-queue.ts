import { checkCount, waitingTime } from '../options';
import { checkWaitOptions, PollCall, SendCall, TakeCall, TIMED, TimedSendCall, UNTIMED } from './calls';
import { addObservableInterop } from './observable-interop';
import { PipedQueueIterator, QueueIterator } from './queue-iterator';
import {
  beginPull,
  beginTransfer,
  checkIterable,
  type Receiver,
  type Sender,
  type TimedWaitOptions,
  type TransferQueue,
  type Wait,
  type WaitOptions,
} from './transfer-queue';
import { Upstream } from './upstream';

/** Checks the options of a call, and gives its rejection if its signal has already aborted. */
function refusal(
  options: TimedWaitOptions | undefined,
  owner: string,
  known: readonly string[],
): Promise<never> | undefined {
  if (options === undefined) return undefined;
  checkWaitOptions(options, owner, known);
  return options.signal?.aborted ? Promise.reject(options.signal.reason) : undefined;
}

/** What both queues share: promises, signals, timeouts and iteration, built on their callback protocol. */
export abstract class AbstractTransferQueue<T> implements TransferQueue<T> {
  static {
    addObservableInterop(this.prototype);
  }

  abstract get size(): number;
  abstract get remainingCapacity(): number;
  abstract get isClosed(): boolean;
  abstract get waitingConsumerCount(): number;

  get isEmpty(): boolean {
    return this.size === 0;
  }

  get hasWaitingConsumer(): boolean {
    return this.waitingConsumerCount > 0;
  }

  transfer(value: T, options?: WaitOptions): Promise<void> {
    const refused = refusal(options, 'transfer', UNTIMED);
    if (refused) return refused;
    const call = new SendCall();
    return call.promise(this[beginTransfer](value, call), options);
  }

  tryTransfer(value: T): boolean;
  tryTransfer(value: T, options: TimedWaitOptions): Promise<boolean>;
  tryTransfer(value: T, options?: TimedWaitOptions): boolean | Promise<boolean> {
    if (options === undefined) return this.transferNow(value);
    const refused = refusal(options, 'tryTransfer', TIMED);
    if (refused) return refused;
    if (waitingTime(options.timeout) === 0) return new Promise((resolve) => resolve(this.transferNow(value)));
    const call = new TimedSendCall();
    return call.promise(this[beginTransfer](value, call), options, false);
  }

  put(value: T, options?: WaitOptions): Promise<void> {
    const refused = refusal(options, 'put', UNTIMED);
    if (refused) return refused;
    const call = new SendCall();
    return call.promise(this.beginPut(value, call), options);
  }

  offer(value: T): boolean;
  offer(value: T, options: TimedWaitOptions): Promise<boolean>;
  offer(value: T, options?: TimedWaitOptions): boolean | Promise<boolean> {
    if (options === undefined) return this.putNow(value);
    const refused = refusal(options, 'offer', TIMED);
    if (refused) return refused;
    if (waitingTime(options.timeout) === 0) return new Promise((resolve) => resolve(this.putNow(value)));
    const call = new TimedSendCall();
    return call.promise(this.beginPut(value, call), options, false);
  }

  addAll(values: Iterable<T>): void {
    checkIterable('The argument of addAll', values);
    this.putAllNow([...values]);
  }

  take(options?: WaitOptions): Promise<T> {
    const refused = refusal(options, 'take', UNTIMED);
    if (refused) return refused;
    const call = new TakeCall<T>();
    return call.promise(this[beginPull](call), options);
  }

  poll(): T | undefined;
  poll(options: TimedWaitOptions): Promise<T | undefined>;
  poll(options?: TimedWaitOptions): T | undefined | Promise<T | undefined> {
    if (options === undefined) return this.takeNow(1)[0];
    const refused = refusal(options, 'poll', TIMED);
    if (refused) return refused;
    // A shared queue may put a pull off to let timers run, and this call's own timer must not win by that.
    const ready = this.takeNow(1);
    if (ready.length > 0) return Promise.resolve(ready[0]);
    const call = new PollCall<T>();
    return call.promise(this[beginPull](call), options);
  }

  drain(max = Infinity): T[] {
    if (typeof max === 'number' && max < 0) return [];
    checkCount('max', max, 0);
    return this.takeNow(max);
  }

  abstract peek(): T | undefined;
  abstract clear(): void;
  abstract close(error?: unknown): void;
  abstract abort(reason?: unknown): T[];

  /** Consumes elements, with no read-ahead, until the queue is closed. */
  [Symbol.asyncIterator](): AsyncIterableIterator<T>;
  /** @internal Ix passes a signal. */
  [Symbol.asyncIterator](signal: AbortSignal | undefined): AsyncIterableIterator<T>;
  [Symbol.asyncIterator](signal?: AbortSignal): AsyncIterableIterator<T> {
    const upstream = Upstream.of(signal);
    return upstream === undefined ? new QueueIterator(this) : new PipedQueueIterator(this, upstream);
  }

  /** @internal */
  abstract [beginPull](receiver: Receiver<T>): Wait;
  /** @internal */
  abstract [beginTransfer](value: T, sender: Sender): Wait;
  /** @internal As `beginTransfer`, but `delivered` comes as soon as the element is queued. */
  protected abstract beginPut(value: T, sender: Sender): Wait;
  /** @internal */
  protected abstract transferNow(value: T): boolean;
  /** @internal */
  protected abstract putNow(value: T): boolean;
  /** @internal */
  protected abstract putAllNow(values: readonly T[]): void;
  /** @internal */
  protected abstract takeNow(max: number): T[];
}
