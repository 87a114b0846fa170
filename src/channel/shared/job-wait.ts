import { onAbort } from '../../abort';
import { type Receiver, type Sender, SETTLED, type Wait } from '../transfer-queue';

/** Stands between an async wait and its listener, and ends the wait if the job that made it is cancelled. */
export class JobWait<T> implements Receiver<T>, Sender, Wait {
  private wait = SETTLED;
  private stopWatching: (() => void) | undefined = undefined;

  constructor(private readonly listener: Partial<Receiver<T> & Sender>) {}

  begin(signal: AbortSignal, start: (listener: this) => Wait): Wait {
    if (signal.aborted) {
      this.fail(signal.reason);
      return SETTLED;
    }
    this.stopWatching = onAbort(signal, () => {
      if (this.wait.withdraw()) this.fail(signal.reason);
    });
    this.wait = start(this);
    return this;
  }

  withdraw(): boolean {
    this.stopWatching?.();
    return this.wait.withdraw();
  }

  receive(value: T): void {
    this.stopWatching?.();
    this.listener.receive?.(value);
  }

  delivered(): void {
    this.stopWatching?.();
    this.listener.delivered?.();
  }

  end(): void {
    this.stopWatching?.();
    this.listener.end?.();
  }

  fail(error: unknown): void {
    this.stopWatching?.();
    this.listener.fail?.(error);
  }
}
