import { now } from '../../platform/time';

/** So many tries at a module are made as soon as they are asked for. */
const PROMPT_TRIES = 8;
/** Milliseconds. Each later try waits twice as long as the last, from the first of these up to the second. */
const SHORTEST_WAIT = 1000;
const LONGEST_WAIT = 300_000;

interface Failures {
  /** One of today's workers has failed to load it. */
  isCurrent: boolean;
  tries: number;
  lastTry: number;
}

/**
 * Says when a module that has failed to load is worth new workers. Only a new thread can try again: an ES module
 * that has thrown stays failed on its thread, as does all that imports it. The program's modules bound this.
 */
export class LoadRetries {
  private readonly failures = new Map<string, Failures>();

  noteFailure(module: string): void {
    const failures = this.failures.get(module) ?? { isCurrent: true, tries: 0, lastTry: 0 };
    if (now() - failures.lastTry > 2 * LONGEST_WAIT) failures.tries = 0;
    failures.isCurrent = true;
    this.failures.set(module, failures);
  }

  hasFailed(module: string): boolean {
    return this.failures.get(module)?.isCurrent === true;
  }

  /** Counts a try, if it is time for one. A module that always fails must not keep the pool restarting. */
  takeTry(module: string): boolean {
    const failures = this.failures.get(module);
    if (!failures?.isCurrent) return false;
    const { tries, lastTry } = failures;
    const wait = tries < PROMPT_TRIES ? 0 : SHORTEST_WAIT * 2 ** (tries - PROMPT_TRIES);
    if (now() - lastTry < Math.min(wait, LONGEST_WAIT)) return false;
    failures.tries++;
    failures.lastTry = now();
    return true;
  }

  workersReplaced(): void {
    for (const failures of this.failures.values()) failures.isCurrent = false;
  }
}
