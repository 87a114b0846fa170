import { onAbort } from '../abort';
import { checkOptions, checkSignal, waitingTime } from '../options';
import { closedToConsumers } from './refusals';
import type { Receiver, Sender, TimedWaitOptions, Wait } from './transfer-queue';

export const UNTIMED: readonly string[] = ['signal'];
export const TIMED: readonly string[] = ['timeout', 'signal'];

export function checkWaitOptions(options: TimedWaitOptions, owner: string, known: readonly string[]): void {
  checkOptions(options, owner, known);
  checkSignal(options.signal);
  waitingTime(options.timeout);
}

/**
 * The promise of one waiting call. A signal or a timeout settles it only by winning the withdrawal, so a
 * call that rejects or gives up has moved nothing.
 */
export class Call<R> {
  private state: 'pending' | 'succeeded' | 'failed' = 'pending';
  private outcome: unknown = undefined;
  private resolve: ((result: R) => void) | undefined = undefined;
  private reject: ((error: unknown) => void) | undefined = undefined;
  private disarm: (() => void) | undefined = undefined;

  succeed(result: R): void {
    this.state = 'succeeded';
    this.outcome = result;
    this.disarm?.();
    this.resolve?.(result);
  }

  fail(error: unknown): void {
    this.state = 'failed';
    this.outcome = error;
    this.disarm?.();
    this.reject?.(error);
  }

  /**
   * Makes the promise, and lets the options end `wait`. A timeout resolves to `fallback`. One side of every
   * match has not had to wait, and a promise that starts settled costs it far less.
   */
  promise(wait: Wait, options?: TimedWaitOptions, fallback?: R): Promise<R> {
    if (options !== undefined && this.state === 'pending') this.arm(wait, options, fallback as R);
    if (this.state === 'succeeded') return Promise.resolve(this.outcome as R);
    if (this.state === 'failed') return Promise.reject(this.outcome);
    return new Promise((resolve, reject) => {
      this.resolve = resolve;
      this.reject = reject;
    });
  }

  private arm(wait: Wait, { signal, timeout = Infinity }: TimedWaitOptions, fallback: R): void {
    const giveUp = (): void => {
      if (wait.withdraw()) this.succeed(fallback);
    };
    const abort = (): void => {
      if (wait.withdraw()) this.fail(signal?.reason);
    };
    if (signal?.aborted) return abort();
    if (timeout <= 0) return giveUp();
    const timer = timeout === Infinity ? undefined : setTimeout(giveUp, timeout);
    const stopWatching = signal && onAbort(signal, abort);
    this.disarm = () => {
      clearTimeout(timer);
      stopWatching?.();
    };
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
