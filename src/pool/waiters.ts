import { checkOptions, waitingTime } from '../options';
import { clearTimeout, setTimeout } from '../platform/time';

/** Callers that wait for a condition, each for at most its own timeout. */
export class Waiters {
  private readonly waiting = new Set<(isMet: boolean) => void>();

  /** Resolves to whether the condition was met. */
  wait(caller: string, isMet: boolean, options: { readonly timeout?: number }): Promise<boolean> {
    checkOptions(options, caller, ['timeout']);
    const timeout = waitingTime(options.timeout);
    if (isMet) return Promise.resolve(true);
    return new Promise((resolve) => {
      const finish = (result: boolean): void => {
        clearTimeout(timer);
        this.waiting.delete(finish);
        resolve(result);
      };
      const timer = timeout === Infinity ? undefined : setTimeout(() => finish(false), timeout);
      this.waiting.add(finish);
    });
  }

  release(): void {
    if (this.waiting.size > 0) for (const finish of this.waiting) finish(true);
  }
}
