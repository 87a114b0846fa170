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

/**
 * Gives queues the key that Observable libraries look for. Without it RxJS's `from` would iterate, and on
 * unsubscription leave a `next()` pending, to swallow an element.
 */
export function addObservableInterop(prototype: TransferQueue<unknown>): void {
  function toSubscribable(this: TransferQueue<unknown>): object {
    return { subscribe: (observer: Observer<unknown>) => new Subscription(this, observer) };
  }
  for (const key of ['@@observable', (Symbol as { observable?: symbol }).observable]) {
    if (key === undefined) continue;
    Object.defineProperty(prototype, key, { value: toSubscribable, configurable: true, writable: true });
  }
}
