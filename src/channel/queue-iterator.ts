import { beginPull, type Receiver, type TransferQueue, type Wait } from './transfer-queue';
import type { Upstream, UpstreamIterator } from './upstream';

type Result<T> = IteratorResult<T, undefined>;

/** A call of `next()` that is waiting. */
interface Step<T> {
  readonly wait: Wait;
  readonly resolve: (result: Result<T>) => void;
  readonly reject: (error: unknown) => void;
  next: Step<T> | undefined;
}

/** Receives for all the steps of one iterator. A queue serves pulls in order, so each outcome is the oldest's. */
class Steps<T> implements Receiver<T> {
  private first: Step<T> | undefined = undefined;
  private last: Step<T> | undefined = undefined;
  /** The outcome of the pull that is just beginning, if it has not had to wait. */
  private immediate: Promise<Result<T>> | undefined = undefined;

  begin(queue: TransferQueue<T>): Promise<Result<T>> {
    // A pull runs its producer's callback, which may call `next()` again.
    const outer = this.immediate;
    this.immediate = undefined;
    const wait = queue[beginPull](this);
    const immediate = this.immediate as Promise<Result<T>> | undefined;
    this.immediate = outer;
    return immediate ?? this.suspend(wait);
  }

  withdrawAll(): void {
    const steps: Step<T>[] = [];
    for (let step = this.first; step !== undefined; step = step.next) steps.push(step);
    // The oldest are the ones that can lose, so all are tried before any is ended.
    for (let won = steps.filter((step) => step.wait.withdraw()).length; won > 0; won--) this.end();
  }

  receive(value: T): void {
    this.succeed({ value, done: false });
  }

  end(): void {
    this.succeed({ value: undefined, done: true });
  }

  fail(error: unknown): void {
    const step = this.shift();
    if (step === undefined) this.immediate = Promise.reject(error);
    else step.reject(error);
  }

  private succeed(result: Result<T>): void {
    const step = this.shift();
    if (step === undefined) this.immediate = Promise.resolve(result);
    else step.resolve(result);
  }

  private suspend(wait: Wait): Promise<Result<T>> {
    return new Promise((resolve, reject) => {
      const step = { wait, resolve, reject, next: undefined };
      if (this.last === undefined) this.first = step;
      else this.last.next = step;
      this.last = step;
    });
  }

  private shift(): Step<T> | undefined {
    const step = this.first;
    if (step === undefined) return undefined;
    this.first = step.next;
    if (step === this.last) this.last = undefined;
    return step;
  }
}

/** Written by hand, because an async generator's `return()` would wait behind a pending `next()`. */
export class QueueIterator<T> implements AsyncIterableIterator<T> {
  private readonly steps = new Steps<T>();
  private isDetached = false;

  constructor(private readonly queue: TransferQueue<T>) {}

  next(): Promise<Result<T>> {
    return this.isDetached ? Promise.resolve({ value: undefined, done: true }) : this.steps.begin(this.queue);
  }

  return(value?: unknown): Promise<IteratorResult<T>> {
    this.isDetached = true;
    this.steps.withdrawAll();
    return Promise.resolve({ value, done: true });
  }

  [Symbol.asyncIterator](): this {
    return this;
  }
}

/** For a queue that Ix itself reads, as with `from(queue)`, somewhere up the pipe of one of our readers. */
export class PipedQueueIterator<T> extends QueueIterator<T> implements UpstreamIterator {
  readonly hasQueue = true;
  private waitingCount = 0;
  private hasLeft = false;

  constructor(
    queue: TransferQueue<T>,
    private readonly upstream: Upstream,
  ) {
    super(queue);
  }

  override next(): Promise<Result<T>> {
    return new Promise((resolve) => {
      if (!this.upstream.add(this)) return;
      this.waitingCount++;
      const answer = super.next();
      const passOn = (): void => {
        if (--this.waitingCount === 0) this.upstream.remove(this);
        if (!this.hasLeft) resolve(answer);
      };
      answer.then(passOn, passOn);
    });
  }

  leave(): boolean {
    this.hasLeft = true;
    void this.return();
    return true;
  }
}
