import { ignore, isThenable } from '../../promises';
import { Completion } from './completion';
import { ForkState } from './fork-state';

/** A fork made outside a pool. It runs at once, on the calling thread. */
export class ImmediateFork extends Completion {
  state = ForkState.Suspended;
  value: unknown = undefined;
  private readonly promise: Promise<unknown> | undefined = undefined;
  private reject: ((error: unknown) => void) | undefined = undefined;

  constructor(call: () => unknown) {
    super();
    try {
      const value = call();
      if (isThenable(value)) this.promise = this.follow(value);
      else this.settle(ForkState.Succeeded, value);
    } catch (error) {
      this.settle(ForkState.Failed, error);
    }
  }

  join(): unknown {
    if (this.promise !== undefined) return this.promise;
    if (this.state === ForkState.Succeeded) return this.value;
    throw this.value;
  }

  quietlyJoin(): Promise<void> | undefined {
    return this.promise?.then(ignore, ignore);
  }

  cancel(): boolean {
    this.settle(ForkState.Cancelled, undefined);
    if (this.isCancelled) this.reject?.(this.error);
    return this.isCancelled;
  }

  tryUnfork(): boolean {
    return false;
  }

  private settle(state: ForkState, value: unknown): void {
    if (this.isDone) return;
    this.state = state;
    this.value = value;
  }

  private follow(result: PromiseLike<unknown>): Promise<unknown> {
    const promise = new Promise((resolve, reject) => {
      this.reject = reject;
      result.then(
        (value) => (this.settle(ForkState.Succeeded, value), resolve(value)),
        (error) => (this.settle(ForkState.Failed, error), reject(error)),
      );
    });
    // The join may come after the failure, as it may in a pool.
    promise.catch(ignore);
    return promise;
  }
}
