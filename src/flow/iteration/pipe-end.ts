import { onAbort } from '../../abort';
import { Upstream, type UpstreamIterator } from '../../channel/upstream';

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

  /** `signal` aborts the pipe, and `downstream` is that of whoever reads this. */
  constructor(
    open: (signal: AbortSignal) => AsyncIterator<unknown>,
    signal: AbortSignal | undefined,
    private readonly downstream = Upstream.of(signal),
  ) {
    this.upstream = new Upstream(signal);
    this.upstream.passOnAbort();
    this.iterator = open(this.upstream.signal);
    this.stopWatching = signal && onAbort(signal, () => this.upstream.passOnAbort());
    if (downstream?.add(this) === false) this.leave();
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  next(): Promise<IteratorResult<unknown>> {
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
