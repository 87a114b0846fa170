/** What a thread of a scenario can do besides calling the code under test. */
export interface Thread {
  /** Adds to the history that `check` gets. It is the only effect a thread may have outside shared memory. */
  note(event: string, value?: unknown): void;
  /** A place where this thread may be preempted or die, as it may before any atomic operation. */
  step(): void;
  /** Every number below `count` is explored. */
  choose(count: number): number;
  /** Blocks until another thread has ended. True if it died. */
  outlive(name: string): boolean;
  /** This thread's event loop. It runs once the body has returned, and delivers `waitAsync` too. */
  queueMicrotask(callback: () => void): void;
  setImmediate(callback: () => void): void;
  setTimeout(callback: () => void): void;
  onDeath(name: string, callback: () => void): void;
}

export interface Outcome {
  /** Every note, in the order in which they were made. */
  history: { thread: string; event: string; value: unknown }[];
  /** The values noted for one event. */
  all<T = number>(event: string): T[];
  dead: string | undefined;
}

export interface Scenario {
  /** All the memory that the threads share. It is copied at every switch, so keep it small. */
  memory: ArrayBufferLike[];
  /**
   * Each function sets a thread up and returns its body. The set-ups run first, in order and undisturbed.
   * A thread is run many times over, so it must be deterministic and make all its own objects.
   */
  threads: Record<string, (self: Thread) => () => void>;
  /** Threads that may be left asleep. Any other that is has lost a wake-up. */
  daemons?: string[];
  /** In each schedule, at most one of these dies, at any step. */
  mortal?: string[];
  /** 2 by default. Switching from a thread that has ended or sleeps is free. */
  preemptions?: number;
  /** Throws if a finished schedule is wrong. It may read the shared memory. */
  check?(outcome: Outcome): void;
}
