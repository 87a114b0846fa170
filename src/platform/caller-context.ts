import { AsyncResource } from 'node:async_hooks';

/** Runs a callback in the `AsyncLocalStorage` context that was current when it was captured. */
export type CallerContext = <R>(callback: () => R) => R;

export function captureContext(): CallerContext {
  const resource = new AsyncResource('forkjoin-rx');
  return (callback) => resource.runInAsyncScope(callback);
}
