import type { IxIterable, Upstream, UpstreamIterator } from '../../channel/upstream';
import { ignore } from '../../promises';

type Answer = Promise<IteratorResult<unknown>>;

/**
 * Reads a link that has to end even though its pull has been called off: `finalize` has its action to run, and
 * `bufferCountOrTime` a timer that keeps the process alive. That pull fails, and the error goes no further than the link.
 */
export class Unwinding implements AsyncIterator<unknown>, UpstreamIterator {
  readonly hasQueue = false;
  private readonly link: AsyncIterator<unknown>;
  private callOff: () => void = ignore;
  private hasLeft = false;

  /** `open` opens the link on the source that it is given. */
  constructor(
    source: IxIterable,
    private readonly reader: Upstream,
    open: (source: IxIterable) => AsyncIterator<unknown>,
  ) {
    this.link = open({
      [Symbol.asyncIterator]: (signal) => {
        const iterator = source[Symbol.asyncIterator](signal);
        return { next: () => this.pull(iterator), return: iterator.return?.bind(iterator) };
      },
    });
  }

  next(): Answer {
    return new Promise((resolve) => {
      const answer = this.link.next();
      const passOn = (): void => {
        if (!this.hasLeft) resolve(answer);
      };
      answer.then(passOn, passOn);
    });
  }

  return(value?: unknown): Answer {
    return this.link.return!(value);
  }

  throw(error: unknown): Answer {
    return this.link.throw!(error);
  }

  leave(): boolean {
    this.hasLeft = true;
    this.reader.remove(this);
    this.callOff();
    return true;
  }

  private pull(source: AsyncIterator<unknown>): Answer {
    return new Promise((resolve, reject) => {
      this.callOff = () => {
        // Ix doesn't return a source that has failed.
        new Promise((returned) => returned(source.return?.())).catch(ignore);
        reject(new Error('The pipe was left.'));
      };
      if (!this.reader.add(this)) return void this.leave();
      void Promise.resolve(source.next())
        .finally(() => this.reader.remove(this))
        .then(resolve, reject);
    });
  }
}
