import { createHook, executionAsyncResource } from 'node:async_hooks';

export interface ContinuationTracker<T> {
  /** What a continuation that is being scheduled belongs to. */
  current(): T | undefined;
  enter(value: T | undefined): void;
  leave(): void;
}

/**
 * Carries a value across `await`, timers and I/O. Unlike `AsyncLocalStorage` it costs code that schedules
 * nothing no call at all, and it says when a continuation starts and stops.
 */
export function trackContinuations<T>(tracker: ContinuationTracker<T>): void {
  const key = Symbol('forkjoin-rx.scope');
  type Resource = { [key]?: T };
  createHook({
    init(_id, _type, _trigger, resource: Resource) {
      const value = tracker.current();
      if (value !== undefined) resource[key] = value;
    },
    before: () => tracker.enter((executionAsyncResource() as Resource)[key]),
    after: () => tracker.leave(),
  }).enable();
}

const settled = Promise.resolve();

/** Runs `callback` as a microtask. Fake timers replace `queueMicrotask`, but not this. */
export function soon(callback: () => void): void {
  void settled.then(callback);
}

/** Runs `callback` once every promise chain that needs no I/O has finished. */
export function afterMicrotasks(callback: () => void): void {
  soon(() => process.nextTick(callback));
}
