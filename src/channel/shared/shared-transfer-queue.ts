import { registerCrossing } from '../../codec/format/crossing';
import { QueueLayout } from '../../memory/queue/queue-layout';
import { SendMode, Status } from '../../memory/queue/queue-rules';
import { MAX_JOURNALS } from '../../memory/queue/transactions';
import { checkCount, checkOptions, wrongType } from '../../options';
import { allocateSparse, countSharedBytes } from '../../platform/threads/garbage';
import { brands } from '../../platform/values';
import { context } from '../../task/scope';
import { AbstractTransferQueue } from '../abstract-transfer-queue';
import { queueAborted } from '../refusals';
import {
  beginPull,
  beginTransfer,
  type Receiver,
  type Sender,
  type TransferQueue,
  type Wait,
} from '../transfer-queue';
import { BlockingCall } from './blocking-call';
import { JobWait } from './job-wait';
import { incoming, MAX_ERROR_BYTES, unpackElement } from './shared-elements';
import { SharedEndpoint } from './shared-endpoint';

/**
 * The options of a {@link SharedTransferQueue}.
 *
 * @example
 * ```ts
 * const frames = new SharedTransferQueue<Uint8Array>({ capacity: 8, maxBytes: 64 * 2 ** 20 });
 * ```
 */
export interface SharedTransferQueueOptions {
  /** The most elements queued at once. By default only `maxBytes` bounds them; 0 is a pure rendezvous. */
  readonly capacity?: number;
  /** Room for the encoded elements, each rounded up to 64 bytes. The default is 4 MiB, the most 1 GiB. */
  readonly maxBytes?: number;
}

const DEFAULT_MAX_BYTES = 4 * 2 ** 20;
const MAX_WAITS = 4096;
/** What a queue counts towards a garbage collection besides its elements: a few pages, and much address space. */
const EMPTY_QUEUE_BYTES = 128 << 10;

function createLayout(options: SharedTransferQueueOptions): QueueLayout {
  checkOptions(options, 'SharedTransferQueue', ['capacity', 'maxBytes']);
  const { capacity = Infinity, maxBytes = DEFAULT_MAX_BYTES } = options;
  checkCount('capacity', capacity, 0);
  checkCount('maxBytes', maxBytes, 8, 2 ** 30);
  // One error for `close` and one for `abort`.
  const errorBytes = 2 * MAX_ERROR_BYTES;
  countSharedBytes(EMPTY_QUEUE_BYTES);
  return QueueLayout.create(
    { capacity, maxBytes, errorBytes, waits: MAX_WAITS, journals: MAX_JOURNALS },
    allocateSparse,
  );
}

/**
 * A channel between threads, in shared memory, for any number of producers and consumers. Pass it as a task
 * argument, or send its `handle` to any worker. Elements are copied.
 *
 * @example
 * ```ts
 * const produce = defineTask(import.meta.url, (queue: SharedTransferQueue<number>) => {
 *   for (let n = 0; n < 10; n++) queue.transferSync(n);
 *   queue.close();
 * });
 *
 * const queue = new SharedTransferQueue<number>();
 * pool.execute(produce, queue);
 * for await (const n of queue) console.log(n);
 * ```
 */
export class SharedTransferQueue<T> extends AbstractTransferQueue<T> implements TransferQueue<T> {
  private readonly endpoint: SharedEndpoint<T>;

  /** Makes an empty queue. */
  constructor(options?: SharedTransferQueueOptions);
  /** @internal */
  constructor(layout: QueueLayout);
  constructor(source: SharedTransferQueueOptions | QueueLayout = {}) {
    super();
    this.endpoint = new SharedEndpoint(source instanceof QueueLayout ? source : createLayout(source));
  }

  /** The queue that `handle` came from, for use on this thread. */
  static attach<T>(handle: SharedArrayBuffer): SharedTransferQueue<T> {
    if (!brands.isSharedArrayBuffer(handle) || !QueueLayout.holdsQueue(handle)) {
      throw wrongType('The argument of SharedTransferQueue.attach', "a queue's handle", handle);
    }
    return new SharedTransferQueue(new QueueLayout(handle));
  }

  /** What to send to another thread, by `postMessage` or `workerData`, for `attach`. Don't write to it. */
  get handle(): SharedArrayBuffer {
    return this.endpoint.memory.layout.buffer;
  }

  get size(): number {
    return Math.max(0, Math.min(this.endpoint.surplus, this.capacity));
  }

  get remainingCapacity(): number {
    return this.capacity - this.size;
  }

  get isClosed(): boolean {
    return this.endpoint.memory.isClosed;
  }

  get waitingConsumerCount(): number {
    return Math.max(0, -this.endpoint.surplus);
  }

  /** As `take`, but blocks the thread, by way of `managedBlock`. */
  takeSync(): T {
    const call = this.blockingCall();
    return call.join(this.endpoint.pull(call));
  }

  /** As `put`, but blocks the thread, by way of `managedBlock`. */
  putSync(value: T): void {
    const call = this.blockingCall();
    call.join(this.endpoint.send(value, SendMode.Put, call));
  }

  /** As `transfer`, but blocks the thread, by way of `managedBlock`. */
  transferSync(value: T): void {
    const call = this.blockingCall();
    call.join(this.endpoint.send(value, SendMode.Transfer, call));
  }

  peek(): T | undefined {
    this.endpoint.serve();
    return this.endpoint.memory.peek(incoming) ? unpackElement<T>(incoming) : undefined;
  }

  clear(): void {
    this.endpoint.clear();
  }

  close(error?: unknown): void {
    this.endpoint.end(Status.Closed, error);
  }

  abort(reason: unknown = queueAborted()): T[] {
    return this.endpoint.end(Status.Aborted, reason);
  }

  /** @internal */
  [beginPull](receiver: Receiver<T>): Wait {
    const { endpoint } = this;
    const isDeferred = endpoint.watcher.isSliceOver() && endpoint.surplus > 0;
    return this.beginAsync(receiver, (listener) => endpoint.pull(listener, isDeferred));
  }

  /** @internal */
  [beginTransfer](value: T, sender: Sender): Wait {
    return this.beginAsync(sender, (listener) => this.endpoint.send(value, SendMode.Transfer, listener));
  }

  /** @internal */
  protected beginPut(value: T, sender: Sender): Wait {
    return this.beginAsync(sender, (listener) => this.endpoint.send(value, SendMode.Put, listener));
  }

  /** @internal */
  protected transferNow(value: T): boolean {
    return this.endpoint.sendNow(value, SendMode.TryTransfer);
  }

  /** @internal */
  protected putNow(value: T): boolean {
    return this.endpoint.sendNow(value, SendMode.Offer);
  }

  /** @internal */
  protected putAllNow(values: readonly T[]): void {
    this.endpoint.sendAllNow(values);
  }

  /** @internal */
  protected takeNow(max: number): T[] {
    return this.endpoint.takeNow(max);
  }

  private get capacity(): number {
    return this.endpoint.memory.layout.shape.capacity;
  }

  private blockingCall(): BlockingCall<T> {
    return new BlockingCall(this.endpoint.memory.changes, this.endpoint);
  }

  private beginAsync<L extends Receiver<T> | Sender>(
    listener: L,
    start: (listener: L | JobWait<T>) => Wait,
  ): Wait {
    const signal = context.liveScope?.signal;
    const wait = signal === undefined ? start(listener) : new JobWait<T>(listener).begin(signal, start);
    this.endpoint.watcher.watch();
    return wait;
  }
}

registerCrossing(
  'SharedTransferQueue',
  SharedTransferQueue<unknown>,
  (queue) => queue.handle,
  (handle) => SharedTransferQueue.attach(handle),
);
