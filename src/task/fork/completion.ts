import { CancellationError } from '../../errors';
import { ForkState } from './fork-state';

/** The state getters that forks and jobs have in common. */
export abstract class Completion {
  /** @internal */
  abstract state: ForkState;
  /** @internal The result or the error. */
  abstract value: unknown;

  get isDone(): boolean {
    return this.currentState() >= ForkState.Succeeded;
  }

  get isCancelled(): boolean {
    return this.currentState() === ForkState.Cancelled;
  }

  get isCompletedNormally(): boolean {
    return this.currentState() === ForkState.Succeeded;
  }

  get isCompletedAbnormally(): boolean {
    return this.currentState() > ForkState.Succeeded;
  }

  get error(): unknown {
    const state = this.currentState();
    // Made on demand: most cancelled forks are never asked, and a stack trace is dear.
    if (state === ForkState.Cancelled) this.value ??= new CancellationError('The fork was cancelled.');
    return state > ForkState.Succeeded ? this.value : undefined;
  }

  protected currentState(): ForkState {
    return this.state;
  }
}
