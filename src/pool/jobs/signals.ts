import { onAbort } from '../../abort';

interface Group<J> {
  readonly jobs: Set<J>;
  readonly withdraw: () => void;
}

/**
 * Jobs by their signal, so that an abort cancels them in one step. One at a time, the worker that the first
 * set free would start the second.
 */
export class Signals<J> {
  private readonly groups = new WeakMap<AbortSignal, Group<J>>();

  constructor(private readonly cancel: (jobs: J[], reason: unknown) => void) {}

  /** Gives a function that stops watching. */
  watch(job: J, signal: AbortSignal): () => void {
    const { jobs, withdraw } = this.groups.get(signal) ?? this.newGroup(signal);
    jobs.add(job);
    return () => {
      if (!jobs.delete(job) || jobs.size > 0) return;
      this.groups.delete(signal);
      withdraw();
    };
  }

  private newGroup(signal: AbortSignal): Group<J> {
    const jobs = new Set<J>();
    const group = { jobs, withdraw: onAbort(signal, () => this.cancel([...jobs], signal.reason)) };
    this.groups.set(signal, group);
    return group;
  }
}
