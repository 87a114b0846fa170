import { beginPull, type Receiver, SETTLED, type TransferQueue, type Wait } from './transfer-queue';

interface Observer<T> {
  /** RxJS sets this on unsubscription, which may come before `subscribe` has returned. */
  readonly closed?: boolean;
  next?(value: T): void;
  error?(error: unknown): void;
  complete?(): void;
}

/** Pulls one element after another for an observer, until it unsubscribes. */
class Subscription<T> implements Receiver<T> {
  private wait: Wait = SETTLED;
  private isStopped = false;
  private isPulling = false;
  private isWaiting = false;

  constructor(
    private readonly queue: TransferQueue<T>,
    private readonly observer: Observer<T>,
  ) {
    this.pull();
  }

  unsubscribe(): void {
    this.isStopped = true;
    this.wait.withdraw();
  }

  receive(value: T): void {
    this.isWaiting = false;
    this.observer.next?.(value);
    if (!this.isPulling) this.pull();
  }

  end(): void {
    this.observer.complete?.();
  }

  fail(error: unknown): void {
    this.observer.error?.(error);
  }

  /** A loop, so that a full queue doesn't cost a stack frame an element. */
  private pull(): void {
    this.isPulling = true;
    while (!this.isWaiting && !this.isStopped && !this.observer.closed) {
      this.isWaiting = true;
      this.wait = this.queue[beginPull](this);
    }
    this.isPulling = false;
  }
}

function toSubscribable(this: TransferQueue<unknown>): object {
  return { subscribe: (observer: Observer<unknown>) => new Subscription(this, observer) };
}

function isInteropKey(key: string | symbol): boolean {
  return key === '@@observable' || key === (Symbol as { observable?: symbol }).observable;
}

/**
 * Gives queues the key that Observable libraries look for. Without it RxJS's `from` would iterate, and on
 * unsubscription leave a `next()` pending, to swallow an element.
 *
 * A polyfill may make `Symbol.observable` at any time, so the key can't be known now. The proxy is the last in
 * the chain of prototypes, where only the names that a queue lacks reach it.
 */
export function addObservableInterop(prototype: TransferQueue<unknown>): void {
  const handler: ProxyHandler<object> = {
    has: (target, key) => isInteropKey(key) || key in target,
    get: (target, key, queue): unknown =>
      isInteropKey(key) ? toSubscribable : Reflect.get(target, key, queue),
  };
  Object.setPrototypeOf(prototype, new Proxy({}, handler));
}
