import { onAbort } from '../abort';
import { checkDuration, checkOptions, checkSignal } from '../options';
import { closedToConsumers } from './refusals';
import type { Receiver, Sender, TimedWaitOptions, Wait } from './transfer-queue';

export const UNTIMED: readonly string[] = ['signal'];
export const TIMED: readonly string[] = ['timeout', 'signal'];

export function checkWaitOptions(options: TimedWaitOptions, owner: string, known: readonly string[]): void {
  checkOptions(options, owner, known);
  checkSignal(options.signal);
  checkDuration('timeout', options.timeout);
}

/**
 * The promise of one waiting call. A signal or a timeout settles it only by winning the withdrawal, so a
 * call that rejects or gives up has moved nothing.
 */
export class Call<R> {
  readonly promise: Promise<R>;
  private resolvePromise!: (result: R) => void;
  private rejectPromise!: (error: unknown) => void;
  private isSettled = false;
  private disarm: (() => void) | undefined = undefined;

  constructor() {
    this.promise = new Promise((resolve, reject) => {
      this.resolvePromise = resolve;
      this.rejectPromise = reject;
    });
  }

  succeed(result: R): void {
    this.settle();
    this.resolvePromise(result);
  }

  fail(error: unknown): void {
    this.settle();
    this.rejectPromise(error);
  }

  /** Lets the options end `wait`. A timeout resolves to `fallback`. */
  limit(wait: Wait, options: TimedWaitOptions | undefined, fallback?: R): Promise<R> {
    if (options !== undefined && !this.isSettled) this.arm(wait, options, fallback as R);
    return this.promise;
  }

  private arm(wait: Wait, { signal, timeout = Infinity }: TimedWaitOptions, fallback: R): void {
    const giveUp = (): void => {
      if (wait.withdraw()) this.succeed(fallback);
    };
    const abort = (): void => {
      if (wait.withdraw()) this.fail(signal?.reason);
    };
    if (signal?.aborted) return abort();
    if (timeout === 0) return giveUp();
    const timer = timeout === Infinity ? undefined : setTimeout(giveUp, timeout);
    const stopWatching = signal && onAbort(signal, abort);
    this.disarm = () => {
      clearTimeout(timer);
      stopWatching?.();
    };
  }

  private settle(): void {
    this.isSettled = true;
    this.disarm?.();
  }
}

export class SendCall extends Call<void> implements Sender {
  delivered(): void {
    this.succeed();
  }
}

export class TimedSendCall extends Call<boolean> implements Sender {
  delivered(): void {
    this.succeed(true);
  }
}

export class TakeCall<T> extends Call<T> implements Receiver<T> {
  receive(value: T): void {
    this.succeed(value);
  }

  end(): void {
    this.fail(closedToConsumers());
  }
}

export class PollCall<T> extends Call<T | undefined> implements Receiver<T> {
  receive(value: T): void {
    this.succeed(value);
  }

  end(): void {
    this.succeed(undefined);
  }
}
