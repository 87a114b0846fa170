import { onAbort } from '../../abort';
import { canAbort, Upstream, type UpstreamIterator } from '../../channel/upstream';
import { ignore } from '../../promises';

/**
 * Reads an Ix pipe as it is. Once that has ended or been returned, it leaves whichever of our iterators are still
 * open in it: `skip`, `retry`, `zip` and many more never return their source.
 */
export class PipeEnd implements AsyncIterableIterator<unknown>, UpstreamIterator {
  private readonly upstream: Upstream;
  private readonly iterator: AsyncIterator<unknown>;
  private readonly stopWatching: (() => void) | undefined;
  private unansweredCount = 0;
  private isOver = false;
  /** It was opened for a reader that had left, as by a `repeat` that a timer keeps going. */
  private readonly isLate: boolean;

  /** `signal` aborts the pipe, and `downstream` is that of whoever reads this. */
  constructor(
    open: (signal: AbortSignal) => AsyncIterator<unknown>,
    signal: AbortSignal | undefined,
    private readonly downstream = Upstream.of(signal),
  ) {
    this.upstream = new Upstream(signal, downstream);
    this.upstream.passOnAbort();
    this.iterator = open(this.upstream.signal);
    this.stopWatching = canAbort(signal) ? onAbort(signal, () => this.abort()) : undefined;
    this.isLate = downstream?.add(this) === false;
    if (this.isLate) this.leave();
  }

  get hasQueue(): boolean {
    return this.upstream.hasQueue;
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  next(): Promise<IteratorResult<unknown>> {
    if (this.isLate) return new Promise(ignore);
    // What has been left would not answer.
    return this.isOver ? Promise.resolve({ value: undefined, done: true }) : this.watch(this.iterator.next());
  }

  async return(value?: unknown): Promise<IteratorResult<unknown>> {
    try {
      return (await this.iterator.return?.(value)) ?? { value, done: true };
    } finally {
      this.isOver = true;
      this.leave();
    }
  }

  throw(error: unknown): Promise<IteratorResult<unknown>> {
    return this.watch(this.iterator.throw?.(error) ?? this.return().then(() => Promise.reject(error)));
  }

  leave(): boolean {
    this.downstream?.remove(this);
    this.stopWatching?.();
    return this.upstream.leave();
  }

  setPaused(isPaused: boolean): void {
    this.upstream.setPaused(isPaused);
  }

  /** `switchMap` drops an inner stream that it has aborted, without a `return`. */
  private abort(): void {
    this.downstream?.remove(this);
    this.upstream.passOnAbort();
  }

  private watch(answer: Promise<IteratorResult<unknown>>): Promise<IteratorResult<unknown>> {
    this.unansweredCount++;
    Promise.resolve(answer).then(this.onResult, this.onError);
    return answer;
  }

  private readonly onResult = (result: { readonly done?: boolean } | undefined): void => {
    if (result?.done) this.isOver = true;
    if (--this.unansweredCount === 0 && this.isOver) this.leave();
  };

  private readonly onError = (): void => this.onResult({ done: true });
}
