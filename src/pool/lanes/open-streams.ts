import { Chain, type Link } from '../../chain';
import { Fifo } from '../../flow/fifo';

/** What the pool needs from an open stream. */
export interface OpenStream extends Link<OpenStream> {
  /** How many of its jobs can't go on until its consumer pulls. */
  countDormant(): number;
  /** Of its yields. It changes as long as the consumer pulls. */
  readonly unconsumed: number;
  flush(): void;
  /** The pool takes no more values, and will finish those it has. */
  shutDown(): void;
  /** Fails the values that it has. What they have yielded is still emitted. */
  fail(error: unknown): void;
  /** Ends it now, ahead of any values. */
  abort(error: unknown): void;
}

/** A pool's streams. Only a shutdown goes through them all; the rest of the time it hears from those with news. */
export class OpenStreams {
  readonly all = new Chain<OpenStream>();
  /** How many dormant jobs each stream had at the last count, if it had any. */
  readonly dormant = new Map<OpenStream, number>();
  private dormantCount = 0;
  private readonly uncounted = new Set<OpenStream>();
  private readonly unflushed = new Fifo<OpenStream>();

  flushLater(stream: OpenStream): void {
    this.unflushed.push(stream);
  }

  flush(): void {
    while (this.unflushed.length > 0) this.unflushed.shift().flush();
  }

  /** For a stream whose `countDormant` may have changed. */
  recountLater(stream: OpenStream): void {
    this.uncounted.add(stream);
  }

  /** The jobs of all streams that can't go on until a consumer pulls. */
  countDormant(): number {
    if (this.uncounted.size === 0) return this.dormantCount;
    for (const stream of this.uncounted) {
      const count = stream.countDormant();
      this.dormantCount += count - (this.dormant.get(stream) ?? 0);
      if (count > 0) this.dormant.set(stream, count);
      else this.dormant.delete(stream);
    }
    this.uncounted.clear();
    return this.dormantCount;
  }
}
