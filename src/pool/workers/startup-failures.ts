import { TaskLoadError, WorkerCrashError } from '../../errors';
import { messageOf } from '../../options';

/** Rounds of workers that die having run nothing, before the work that waits for them is given up. */
const ROUNDS_TO_GIVE_UP = 3;

/**
 * Counts workers that die before they are of any use. Those that can't start, or that a module kills as it
 * loads, would otherwise be replaced for ever.
 */
export class StartupFailures {
  /** Workers that were started together die together, and that counts once. */
  round = 0;
  private roundsInARow = 0;

  /** For a worker that was started in `round`. Gives whether it is time to stop trying. */
  count(round: number): boolean {
    if (round !== this.round) return false;
    this.round++;
    if (++this.roundsInARow < ROUNDS_TO_GIVE_UP) return false;
    this.reset();
    return true;
  }

  reset(): void {
    this.roundsInARow = 0;
  }
}

export function cannotStart(cause: unknown): WorkerCrashError {
  return new WorkerCrashError(`Workers can't start: ${messageOf(cause)}`, { cause });
}

export function cannotLoad(cause: unknown): TaskLoadError {
  return new TaskLoadError(
    `Workers die while loading a task's module: ${messageOf(cause)} ` +
      "If it is the program's entry file, put its top-level code behind if (!inForkJoinPool()).",
    { cause },
  );
}
