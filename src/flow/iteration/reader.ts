import {
  beginPull,
  isTransferQueue,
  type Receiver,
  SETTLED,
  type TransferQueue,
  type Wait,
} from '../../channel/transfer-queue';
import { isIxIterable, Upstream } from '../../channel/upstream';
import { wrongType } from '../../options';
import { captureContext } from '../../platform/caller-context';
import { brands } from '../../platform/values';
import { ignore, isThenable } from '../../promises';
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

export function isAsyncIterable(source: unknown): source is AsyncIterable<unknown> {
  const candidate = source as Partial<AsyncIterable<unknown>> | null | undefined;
  return typeof candidate?.[Symbol.asyncIterator] === 'function';
}

export interface ReaderOptions {
  /** Passes on what a promise gives, in place of the promise. */
  readonly awaits?: boolean;
  /** Ix's, for a source that takes one. The reader's owner stops it when this aborts. */
  readonly signal?: AbortSignal;
}

/** Moves a source's values to an outlet, and only while the outlet's gate is open. */
export interface Reader {
  /** Something up its pipe loses an element if it is not left at once. */
  readonly hasQueue: boolean;
  run(): void;
  setPaused(isPaused: boolean): void;
  /** Lets go of a source that has not ended. Gives the source's clean-up, if there is one to wait for. */
  stop(): Promise<unknown> | undefined;
}

/** Keys the method of a source that has a reader of its own, and so needs no promise for each value. */
export const ownReader: unique symbol = Symbol.for('forkjoin-rx.ownReader');

export interface SelfReading {
  [ownReader](outlet: Outlet, options: ReaderOptions): Reader;
}

/** The reader does nothing until `run`. */
export function createReader(source: Source<unknown>, outlet: Outlet, options: ReaderOptions = {}): Reader {
  const own = (source as Partial<SelfReading>)[ownReader]?.(outlet, options);
  if (own !== undefined) return own;
  if (isTransferQueue(source)) return new QueueReader(source, outlet, options);
  return isAsyncIterable(source)
    ? new AsyncReader(source, outlet, options)
    : new SyncReader(source, outlet, options);
}

/** Pulls one value at a time. */
abstract class PullingReader<S> implements Reader {
  protected isStopped = false;
  /** A pull has begun and has no outcome yet. */
  protected isPulling = false;
  protected isRunning = false;
  private isPaused = false;
  /** The last value is a promise that has not settled. */
  private isAwaiting = false;
  protected readonly context = captureContext();
  private readonly pacer = new Pacer(this);

  constructor(
    protected readonly source: S,
    private readonly outlet: Outlet,
    protected readonly options: ReaderOptions,
  ) {}

  get hasQueue(): boolean {
    return false;
  }

  /** Begins one pull. What it throws ends the stream. */
  protected abstract pull(): void;
  protected abstract release(): Promise<unknown> | undefined;

  /** A loop, not a recursion, however many pulls are answered at once. */
  readonly run = (): void => {
    if (this.isRunning) return;
    this.isRunning = true;
    try {
      while (
        !this.isStopped &&
        !this.isPaused &&
        !this.isPulling &&
        !this.isAwaiting &&
        this.pacer.mayProceed(this.outlet.gate)
      )
        this.pull();
    } catch (error) {
      this.onError(error);
    }
    this.isRunning = false;
  };

  /** For its pacer. */
  resume(): void {
    this.context(this.run);
  }

  setPaused(isPaused: boolean): void {
    this.isPaused = isPaused;
    this.resume();
  }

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
    this.passOn(value);
    this.run();
  }

  protected passOn(value: unknown): void {
    if (this.options.awaits && isPromise(value)) this.await(value);
    else this.outlet.next(value);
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

  /** A rejection is the source's error. The source itself has not ended, so its owner still has to `stop` this. */
  private await(promise: unknown): void {
    this.isAwaiting = true;
    Promise.resolve(promise).then(
      (value) => {
        this.isAwaiting = false;
        this.outlet.next(value);
        this.run();
      },
      (error) => this.outlet.error(error),
    );
  }
}

/** A value whose `then` can't be read is a rejected promise to `await`. */
function isPromise(value: unknown): boolean {
  try {
    return isThenable(value);
  } catch {
    return true;
  }
}

class SyncReader extends PullingReader<Iterable<unknown>> {
  private iterator: Iterator<unknown> | undefined = undefined;

  protected pull(): void {
    const iterator = (this.iterator ??= this.open());
    this.isPulling = true;
    const result = iterator.next();
    this.isPulling = false;
    if (result.done) this.onEnd();
    else this.passOn(result.value);
  }

  protected release(): Promise<unknown> | undefined {
    // A generator that stops its own stream can't be returned until it has yielded.
    if (this.isPulling) return Promise.resolve().then(() => this.iterator?.return?.());
    this.iterator?.return?.();
    return undefined;
  }

  /** A promise that is rejected before its turn must not end the process. Other thenables may start work when asked. */
  private open(): Iterator<unknown> {
    const { source } = this;
    if (this.options.awaits && Array.isArray(source)) {
      // By index: this runs once, and so too cold for V8 to do away with an iterator.
      for (let index = 0; index < source.length; index++) {
        const value: unknown = source[index];
        if (typeof value === 'object' && isPromise(value) && brands.isPromise(value)) value.catch(ignore);
      }
    }
    return source[Symbol.iterator]();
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

class AsyncReader extends PullingReader<AsyncIterable<unknown>> {
  private iterator: AsyncIterator<unknown> | undefined = undefined;
  private upstream: Upstream | undefined = undefined;

  override get hasQueue(): boolean {
    return this.upstream?.hasQueue === true;
  }

  override setPaused(isPaused: boolean): void {
    this.upstream?.setPaused(isPaused);
    super.setPaused(isPaused);
  }

  protected pull(): void {
    this.iterator ??= this.open();
    this.isPulling = true;
    Promise.resolve(this.iterator.next()).then(this.onResult, this.onRejection);
  }

  protected release(): Promise<unknown> | undefined {
    const returned = Promise.resolve(this.iterator?.return?.());
    const wasWaiting = this.upstream?.leaveForQueue();
    const leave = (): unknown => this.upstream?.leave();
    returned.then(leave, leave);
    if (!this.isPulling && !wasWaiting) return returned;
    // An async generator answers `return` only after the pending `next`, which may be never. Nobody waits for
    // that, and a Node stream, whose iterator is such a generator, is destroyed directly.
    if (isNodeStream(this.source)) this.source.destroy();
    return undefined;
  }

  /** Ix's `takeUntil`, `merge` and the like end without returning their sources. */
  protected override onEnd(): void {
    this.upstream?.leave();
    super.onEnd();
  }

  protected override onError(error: unknown): void {
    this.upstream?.leave();
    super.onError(error);
  }

  private open(): AsyncIterator<unknown> {
    const source: object = this.source;
    if (!isIxIterable(source)) return this.source[Symbol.asyncIterator]();
    this.upstream = new Upstream(this.options.signal);
    return source[Symbol.asyncIterator](this.upstream.signal);
  }

  private readonly onResult = (result: IteratorResult<unknown>): void => {
    if (typeof result !== 'object' || result === null) {
      this.onError(wrongType("The result of the source's next()", 'an object', result));
    } else if (result.done) this.onEnd();
    else this.onValue(result.value);
  };

  private readonly onRejection = (error: unknown): void => this.onError(error);
}

class QueueReader extends PullingReader<TransferQueue<unknown>> implements Receiver<unknown> {
  private wait: Wait = SETTLED;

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

  override setPaused(isPaused: boolean): void {
    if (isPaused && this.wait.withdraw()) this.isPulling = false;
    super.setPaused(isPaused);
  }

  protected pull(): void {
    this.isPulling = true;
    this.wait = this.source[beginPull](this);
  }

  protected release(): undefined {
    this.wait.withdraw();
  }
}
