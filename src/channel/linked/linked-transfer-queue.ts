import { Chain } from '../../chain';
import { checkCount, checkOptions, wrongType } from '../../options';
import { withoutContext } from '../../platform/caller-context';
import { AbstractTransferQueue } from '../abstract-transfer-queue';
import { closedToProducers, elementRemoved, noRoomForAll, queueAborted } from '../refusals';
import {
  beginPull,
  beginTransfer,
  checkIterable,
  type Receiver,
  type Sender,
  SETTLED,
  type TransferQueue,
  type Wait,
  type WaitOptions,
} from '../transfer-queue';
import { Item, Request } from './linked-nodes';

/**
 * The options of a {@link LinkedTransferQueue}.
 *
 * @example
 * ```ts
 * const rendezvous = new LinkedTransferQueue<string>({ capacity: 0 });
 * ```
 */
export interface LinkedTransferQueueOptions {
  /** The most elements queued at once. Unbounded by default; 0 is a pure rendezvous. */
  readonly capacity?: number;
}

/** Spares a transfer that finds a consumer waiting all allocation. */
const PULLED = withoutContext(() => Promise.resolve());

function isSame(a: unknown, b: unknown): boolean {
  return a === b || Object.is(a, b);
}

/**
 * A channel within one thread, after JSR-166's class of the same name. It holds either elements or waiting
 * consumers, and serves both in order of arrival. Any value is an element, `undefined` too.
 *
 * @example
 * ```ts
 * const queue = new LinkedTransferQueue<string>();
 * const pulled = queue.transfer('hello');
 * console.log(await queue.take());
 * await pulled;
 * ```
 */
export class LinkedTransferQueue<T> extends AbstractTransferQueue<T> implements TransferQueue<T> {
  // Callbacks may use the queue again, so they run only once it is consistent: items are blocked only while
  // `queued` is at capacity, and requests wait beside items only while `addAll` is serving them.
  private readonly requests = new Chain<Request<T>>();
  private readonly queued = new Chain<Item<T>>();
  private readonly blocked = new Chain<Item<T>>();
  private readonly capacity: number;
  private nextPosition = 0;
  private state: 'open' | 'closed' | 'aborted' = 'open';
  private error: unknown = undefined;

  /** Makes an empty queue. */
  constructor(options: LinkedTransferQueueOptions = {}) {
    super();
    checkOptions(options, 'LinkedTransferQueue', ['capacity']);
    checkCount('capacity', options.capacity, 0);
    this.capacity = options.capacity ?? Infinity;
  }

  /** Makes an open queue that starts with `values` in it. */
  static from<T>(values: Iterable<T>, options?: LinkedTransferQueueOptions): LinkedTransferQueue<T> {
    checkIterable('The argument of LinkedTransferQueue.from', values);
    const queue = new LinkedTransferQueue<T>(options);
    queue.addAll(values);
    return queue;
  }

  get size(): number {
    return this.queued.length;
  }

  get remainingCapacity(): number {
    return this.capacity - this.queued.length;
  }

  get isClosed(): boolean {
    return this.state !== 'open';
  }

  get waitingConsumerCount(): number {
    return this.requests.length;
  }

  override transfer(value: T, options?: WaitOptions): Promise<void> {
    const isMatched = options === undefined && this.state === 'open' && this.transferNow(value);
    return isMatched ? PULLED : super.transfer(value, options);
  }

  peek(): T | undefined {
    return this.queued.first?.value;
  }

  /** Whether `value` is queued, compared as by `Array.prototype.includes`. */
  includes(value: T): boolean {
    return this.find((item) => isSame(item.value, value)) !== undefined;
  }

  /** The queued elements, without consuming them. The queue may change meanwhile; none is given twice. */
  *values(): IterableIterator<T> {
    let item = this.queued.first;
    while (item !== undefined) {
      yield item.value;
      const { position, chain, next } = item;
      item = chain === undefined ? this.find((other) => other.position > position) : next;
    }
  }

  /** The queued elements, without consuming them. */
  toArray(): T[] {
    return this.queued.toArray().map((item) => item.value);
  }

  /** Removes the first queued `value`, if there is one. Its transfer rejects with `CancellationError`. */
  remove(value: T): boolean {
    const match = this.find((item) => isSame(item.value, value));
    return match !== undefined && this.discard([match]);
  }

  /** Removes, as by `remove`, every queued element that passes `test`, and says whether there was one. */
  removeIf(test: (value: T) => boolean): boolean {
    if (typeof test !== 'function') throw wrongType('The argument of removeIf', 'a function', test);
    return this.discard(this.queued.toArray().filter((item) => test(item.value)));
  }

  clear(): void {
    this.discard(this.queued.toArray());
  }

  close(error?: unknown): void {
    if (this.isClosed) return;
    this.state = 'closed';
    this.error = error;
    if (this.hasItem) return;
    for (const { receiver } of this.requests.removeAll()) this.reportEnd(receiver);
  }

  abort(reason: unknown = queueAborted()): T[] {
    if (this.state === 'aborted') return [];
    this.state = 'aborted';
    this.error = reason;
    const items = [...this.queued.removeAll(), ...this.blocked.removeAll()];
    for (const { receiver } of this.requests.removeAll()) receiver.fail(reason);
    for (const { sender } of items) sender?.fail(reason);
    return items.map((item) => item.value);
  }

  /** @internal */
  [beginPull](receiver: Receiver<T>): Wait {
    const item = this.queued.shift() ?? this.blocked.shift();
    if (item !== undefined) {
      const admitted = this.admit();
      // The receiver hears first: a sender's callback might unsubscribe it, or overtake this element.
      receiver.receive(item.value);
      item.sender?.delivered();
      admitted?.forEach((sender) => sender.delivered());
    } else if (this.isClosed) {
      this.reportEnd(receiver);
    } else {
      const request = new Request(receiver);
      this.requests.push(request);
      return request;
    }
    return SETTLED;
  }

  /** @internal */
  [beginTransfer](value: T, sender: Sender): Wait {
    if (this.isClosed) sender.fail(closedToProducers());
    else if (this.transferNow(value)) sender.delivered();
    else return this.append(value, sender, true);
    return SETTLED;
  }

  /** @internal */
  protected beginPut(value: T, sender: Sender): Wait {
    if (this.isClosed) sender.fail(closedToProducers());
    else if (this.putNow(value)) sender.delivered();
    else return this.append(value, sender, false);
    return SETTLED;
  }

  /** @internal */
  protected transferNow(value: T): boolean {
    if (this.isClosed) throw closedToProducers();
    const request = this.hasItem ? undefined : this.requests.shift();
    request?.receiver.receive(value);
    return request !== undefined;
  }

  /** @internal */
  protected putNow(value: T): boolean {
    if (this.transferNow(value)) return true;
    if (this.remainingCapacity === 0) return false;
    this.append(value, undefined, false);
    return true;
  }

  /** @internal */
  protected putAllNow(values: readonly T[]): void {
    if (this.isClosed) throw closedToProducers();
    if (values.length > this.remainingCapacity + this.requests.length) throw noRoomForAll(values.length);
    // Everything is placed before a receiver runs, since one might close the queue or take the room.
    for (const value of values) this.append(value, undefined, false);
    while (this.requests.length > 0 && (this.hasItem || this.isClosed)) {
      this[beginPull](this.requests.shift()!.receiver);
    }
  }

  /** @internal */
  protected takeNow(max: number): T[] {
    const items: Item<T>[] = [];
    while (items.length < max) {
      const item = this.queued.shift() ?? this.blocked.shift();
      if (item === undefined) break;
      items.push(item);
    }
    const admitted = this.admit();
    for (const { sender } of items) sender?.delivered();
    admitted?.forEach((sender) => sender.delivered());
    return items.map((item) => item.value);
  }

  private get hasItem(): boolean {
    return this.queued.length + this.blocked.length > 0;
  }

  private append(value: T, sender: Sender | undefined, isTransfer: boolean): Item<T> {
    const item = new Item(value, this.nextPosition++, sender, isTransfer, this.onRoom);
    (this.queued.length < this.capacity ? this.queued : this.blocked).push(item);
    return item;
  }

  /** Moves blocked items into whatever room there is, and returns the puts that have thereby succeeded. */
  private admit(): Sender[] | undefined {
    let admitted: Sender[] | undefined;
    while (this.blocked.length > 0 && this.queued.length < this.capacity) {
      const item = this.blocked.shift()!;
      this.queued.push(item);
      if (item.isTransfer || item.sender === undefined) continue;
      (admitted ??= []).push(item.sender);
      item.sender = undefined;
    }
    return admitted;
  }

  private readonly onRoom = (): void => {
    this.admit()?.forEach((sender) => sender.delivered());
  };

  private discard(items: readonly Item<T>[]): boolean {
    const removed = items.filter((item) => this.queued.remove(item));
    this.onRoom();
    for (const { sender } of removed) sender?.fail(elementRemoved());
    return removed.length > 0;
  }

  private find(test: (item: Item<T>) => boolean): Item<T> | undefined {
    let item = this.queued.first;
    while (item !== undefined && !test(item)) item = item.next;
    return item;
  }

  private reportEnd(receiver: Receiver<T>): void {
    if (this.error === undefined) receiver.end();
    else receiver.fail(this.error);
  }
}
