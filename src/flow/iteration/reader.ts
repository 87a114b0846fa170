import {
  beginPull,
  isTransferQueue,
  type Receiver,
  SETTLED,
  type TransferQueue,
  type Wait,
} from '../../channel/transfer-queue';
import { wrongType } from '../../options';
import { captureContext } from '../../platform/caller-context';
import { ignore } from '../../promises';
import type { Outlet } from '../gate';
import { Pacer } from '../pacer';

/** Whatever can be pulled from. Queues and Node streams are AsyncIterables. */
export type Source<T> = AsyncIterable<T> | Iterable<T>;

export function checkSource(caller: string, source: unknown): void {
  if (isAsyncIterable(source)) return;
  if (typeof (source as Partial<Iterable<unknown>> | null | undefined)?.[Symbol.iterator] === 'function')
    return;
  throw wrongType(`The source given to ${caller}`, 'a queue, Iterable, AsyncIterable or Node stream', source);
}

function isAsyncIterable(source: unknown): source is AsyncIterable<unknown> {
  const candidate = source as Partial<AsyncIterable<unknown>> | null | undefined;
  return typeof candidate?.[Symbol.asyncIterator] === 'function';
}

/** The reader does nothing until `run`. */
export function createReader(source: Source<unknown>, outlet: Outlet): Reader {
  if (isTransferQueue(source)) return new QueueReader(source, outlet);
  return isAsyncIterable(source) ? new AsyncReader(source, outlet) : new SyncReader(source, outlet);
}

/** Pulls from a source into an outlet, one value at a time, and only while the outlet's gate is open. */
export abstract class Reader {
  protected isStopped = false;
  /** A pull has begun and has no outcome yet. */
  protected isPulling = false;
  protected isRunning = false;
  protected readonly context = captureContext();
  private readonly pacer = new Pacer(this);

  constructor(protected readonly outlet: Outlet) {}

  /** Begins one pull. What it throws ends the stream. */
  protected abstract pull(): void;
  protected abstract release(): Promise<unknown> | undefined;

  /** A loop, not a recursion, however many pulls are answered at once. */
  readonly run = (): void => {
    if (this.isRunning) return;
    this.isRunning = true;
    try {
      while (!this.isStopped && !this.isPulling && this.pacer.mayProceed(this.outlet.gate)) this.pull();
    } catch (error) {
      this.onError(error);
    }
    this.isRunning = false;
  };

  /** For its pacer. */
  resume(): void {
    this.context(this.run);
  }

  /** Lets go of a source that has not ended. Gives the source's clean-up, if there is one to wait for. */
  stop(): Promise<unknown> | undefined {
    if (this.isStopped) return undefined;
    this.isStopped = true;
    this.pacer.stop();
    try {
      return this.release();
    } catch (error) {
      return Promise.reject(error);
    }
  }

  protected onValue(value: unknown): void {
    this.isPulling = false;
    this.outlet.next(value);
    this.run();
  }

  protected onEnd(): void {
    if (this.isStopped) return;
    this.isStopped = true;
    this.outlet.complete();
  }

  protected onError(error: unknown): void {
    if (this.isStopped) return;
    this.isStopped = true;
    this.outlet.error(error);
  }
}

class SyncReader extends Reader {
  private iterator: Iterator<unknown> | undefined = undefined;

  constructor(
    private readonly source: Iterable<unknown>,
    outlet: Outlet,
  ) {
    super(outlet);
  }

  protected pull(): void {
    const iterator = (this.iterator ??= this.source[Symbol.iterator]());
    this.isPulling = true;
    const result = iterator.next();
    this.isPulling = false;
    if (result.done) this.onEnd();
    else this.outlet.next(result.value);
  }

  protected release(): Promise<unknown> | undefined {
    // A generator that stops its own stream can't be returned until it has yielded.
    if (this.isPulling) return Promise.resolve().then(() => this.iterator?.return?.());
    this.iterator?.return?.();
    return undefined;
  }
}

interface NodeStream {
  pipe: unknown;
  destroy(): void;
}

function isNodeStream(source: object): source is NodeStream {
  const { pipe, destroy } = source as Partial<NodeStream>;
  return typeof pipe === 'function' && typeof destroy === 'function';
}

class AsyncReader extends Reader {
  private iterator: AsyncIterator<unknown> | undefined = undefined;

  constructor(
    private readonly source: AsyncIterable<unknown>,
    outlet: Outlet,
  ) {
    super(outlet);
  }

  protected pull(): void {
    this.iterator ??= this.source[Symbol.asyncIterator]();
    this.isPulling = true;
    Promise.resolve(this.iterator.next()).then(this.onResult, this.onRejection);
  }

  protected release(): Promise<unknown> | undefined {
    const returned = Promise.resolve(this.iterator?.return?.());
    if (!this.isPulling) return returned;
    // An async generator answers `return` only after the pending `next`, which may be never. Nobody waits for
    // that, and a Node stream, whose iterator is such a generator, is destroyed directly.
    returned.catch(ignore);
    if (isNodeStream(this.source)) this.source.destroy();
    return undefined;
  }

  private readonly onResult = (result: IteratorResult<unknown>): void => {
    if (typeof result !== 'object' || result === null) {
      this.onError(wrongType("The result of the source's next()", 'an object', result));
    } else if (result.done) this.onEnd();
    else this.onValue(result.value);
  };

  private readonly onRejection = (error: unknown): void => this.onError(error);
}

class QueueReader extends Reader implements Receiver<unknown> {
  private wait: Wait = SETTLED;

  constructor(
    private readonly queue: TransferQueue<unknown>,
    outlet: Outlet,
  ) {
    super(outlet);
  }

  /** Unless the pull is answered at once, these three are called from a producer, in its context. */
  receive(value: unknown): void {
    if (this.isRunning) this.onValue(value);
    else this.context(() => this.onValue(value));
  }

  end(): void {
    this.context(() => this.onEnd());
  }

  fail(error: unknown): void {
    this.context(() => this.onError(error));
  }

  protected pull(): void {
    this.isPulling = true;
    this.wait = this.queue[beginPull](this);
  }

  protected release(): undefined {
    this.wait.withdraw();
  }
}
