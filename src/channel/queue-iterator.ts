import { Chain, Link } from './chain';
import { beginPull, SETTLED, type Receiver, type TransferQueue, type Wait } from './transfer-queue';

/** One call of `next()`. It stays in its iterator's chain until it has an outcome. */
class Step<T> extends Link implements Receiver<T> {
  wait: Wait = SETTLED;

  constructor(
    private readonly resolve: (result: IteratorResult<T, undefined>) => void,
    private readonly reject: (error: unknown) => void,
  ) {
    super();
  }

  receive(value: T): void {
    this.chain?.remove(this);
    this.resolve({ value, done: false });
  }

  end(): void {
    this.chain?.remove(this);
    this.resolve({ value: undefined, done: true });
  }

  fail(error: unknown): void {
    this.chain?.remove(this);
    this.reject(error);
  }
}

/** Written by hand, because an async generator's `return()` would wait behind a pending `next()`. */
export class QueueIterator<T> implements AsyncIterableIterator<T> {
  private readonly pending = new Chain<Step<T>>();
  private isDetached = false;

  constructor(private readonly queue: TransferQueue<T>) {}

  next(): Promise<IteratorResult<T, undefined>> {
    return new Promise((resolve, reject) => {
      const step = new Step(resolve, reject);
      if (this.isDetached) return step.end();
      this.pending.push(step);
      step.wait = this.queue[beginPull](step);
    });
  }

  return(value?: unknown): Promise<IteratorResult<T>> {
    this.isDetached = true;
    for (const step of this.pending.removeAll()) {
      if (step.wait.withdraw()) step.end();
    }
    return Promise.resolve({ value, done: true });
  }

  [Symbol.asyncIterator](): this {
    return this;
  }
}
