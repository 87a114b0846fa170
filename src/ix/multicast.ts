import { type IxIterable, Upstream, type UpstreamIterator } from '../channel/upstream';
import { ignore } from '../promises';

type Answer = Promise<IteratorResult<unknown>>;
type Call = (answer: Answer | IteratorResult<unknown>) => void;

/** Whether `share`, `publish` or `memoize` made this, by Ix's private fields. */
export function isMulticast(link: IxIterable): boolean {
  return '_it' in link || ('_buffer' in link && '_shared' in link);
}

/** The calls of `next` on one iterator, which with `share` is that of all readers. A call can be taken back. */
class Calls {
  private readonly waiting = new Set<Call>();
  /** Answers to calls that were taken back, for whoever asks next. */
  private readonly unclaimed: Answer[] = [];
  private unansweredCount = 0;

  constructor(readonly iterator: AsyncIterator<unknown>) {}

  add(call: Call): void {
    if (this.unclaimed.length > 0) return call(this.unclaimed.shift()!);
    this.waiting.add(call);
    if (this.unansweredCount >= this.waiting.size) return;
    this.unansweredCount++;
    const answer = new Promise<IteratorResult<unknown>>((resolve) => resolve(this.iterator.next()));
    const deliver = (): void => this.deliver(answer);
    answer.then(deliver, deliver);
  }

  takeBack(call: Call): void {
    this.waiting.delete(call);
  }

  private deliver(answer: Answer): void {
    this.unansweredCount--;
    const [oldest] = this.waiting;
    if (this.waiting.delete(oldest)) oldest(answer);
    else this.unclaimed.push(answer);
  }
}

/**
 * The readers of a source that Ix has opened once for all of them. One that leaves must not end it, since another may
 * come. So the pull that it was waiting for goes to the next reader, and is withdrawn until there is one.
 */
export class Multicast {
  private readonly calls = new WeakMap<AsyncIterator<unknown>, Calls>();
  /** The readers that wait for a value, and are not paused themselves. */
  private readonly waiting = new Set<MulticastReader>();

  constructor(private readonly source: Upstream) {}

  read(iterator: AsyncIterator<unknown>, signal: AbortSignal | undefined): AsyncIterator<unknown> {
    const calls = this.calls.get(iterator) ?? new Calls(iterator);
    this.calls.set(iterator, calls);
    return new MulticastReader(this, calls, Upstream.of(signal));
  }

  wants(reader: MulticastReader): void {
    this.waiting.add(reader);
    this.source.setPaused(false);
  }

  /** The source is not paused between values, or one of our operators in it could not work ahead. */
  isServed(reader: MulticastReader): void {
    this.waiting.delete(reader);
  }

  givesUp(reader: MulticastReader): void {
    this.waiting.delete(reader);
    if (this.waiting.size === 0) this.source.setPaused(true);
  }
}

class MulticastReader implements AsyncIterator<unknown>, UpstreamIterator {
  readonly hasQueue = true;
  private readonly unanswered = new Set<Call>();
  private hasLeft = false;

  constructor(
    private readonly multicast: Multicast,
    private readonly calls: Calls,
    private readonly downstream: Upstream | undefined,
  ) {
    if (downstream?.add(this) === false) this.hasLeft = true;
  }

  next(): Answer {
    return new Promise((resolve) => {
      const call: Call = (answer) => {
        this.unanswered.delete(call);
        if (this.unanswered.size === 0) this.multicast.isServed(this);
        resolve(answer);
      };
      this.unanswered.add(call);
      if (this.hasLeft) return;
      this.multicast.wants(this);
      this.calls.add(call);
    });
  }

  return(value?: unknown): Answer {
    const done = { value, done: true };
    this.leave();
    for (const call of this.unanswered) call(done);
    // That of `publish` and `memoize` would wait behind the call that was taken back.
    this.calls.iterator.return?.().catch(ignore);
    return Promise.resolve(done);
  }

  leave(): boolean {
    this.hasLeft = true;
    this.downstream?.remove(this);
    for (const call of this.unanswered) this.calls.takeBack(call);
    this.multicast.givesUp(this);
    return this.unanswered.size > 0;
  }

  setPaused(isPaused: boolean): void {
    if (isPaused) this.multicast.givesUp(this);
    else if (this.unanswered.size > 0) this.multicast.wants(this);
  }
}
