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

/** The library may be loaded in the middle of a request, and Node has no public way to leave every store. */
function withoutStores(resource: AsyncResource): AsyncResource {
  for (const key of Object.getOwnPropertySymbols(resource)) {
    if (key.description === 'kResourceStore' || key.description === 'context_frame')
      Reflect.set(resource, key, undefined);
  }
  return resource;
}

const nobody = withoutStores(new ContextResource('forkjoin-rx'));

/**
 * Runs a callback in no `AsyncLocalStorage` context. A timer, promise or thread keeps the context that it was
 * made in, so what lasts as long as a pool is made here, and not in whichever request came first.
 */
export const withoutContext: CallerContext = (callback) => nobody.runInAsyncScope(callback);
