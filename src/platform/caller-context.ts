import { AsyncResource } from 'node:async_hooks';

/** Runs a callback in the `AsyncLocalStorage` context that was current when it was captured. */
export type CallerContext = <R>(callback: () => R) => R;

/** Tools that look for open handles, jest among them, take a resource without `hasRef` for one until it is collected. */
class ContextResource extends AsyncResource {
  hasRef(): boolean {
    return false;
  }
}

export function captureContext(): CallerContext {
  const resource = new ContextResource('forkjoin-rx');
  return (callback) => resource.runInAsyncScope(callback);
}
