import { AsyncLocalStorage, AsyncResource } from 'node:async_hooks';

/** Runs a callback in the `AsyncLocalStorage` context that was current when it was captured. */
export type CallerContext = <R>(callback: () => R) => R;

/** What async hooks call the library's own resources. */
export const RESOURCE_TYPE = 'forkjoin-rx';

/** Tools that look for open handles, jest among them, take a resource without `hasRef` for one until it is collected. */
class ContextResource extends AsyncResource {
  hasRef(): boolean {
    return false;
  }
}

export function captureContext(): CallerContext {
  const resource = new ContextResource(RESOURCE_TYPE);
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

/** The user's code never runs in this one, only in those that descend from it. */
const origin = withoutStores(new ContextResource(RESOURCE_TYPE));
const newEmpty = (): AsyncResource => new ContextResource(RESOURCE_TYPE);

/** Before Node 24 a store is written on the current resource, so none is entered twice at once, or after `enterWith`. */
let spare: AsyncResource | undefined;
let entryCount = 0;

/**
 * Runs a callback in no `AsyncLocalStorage` context. A timer, promise or thread keeps the context that it was
 * made in, so what lasts as long as a pool is made here, and not in whichever request came first.
 */
export const withoutContext: CallerContext = (callback) => {
  const resource = spare ?? origin.runInAsyncScope(newEmpty);
  const entriesBefore = entryCount;
  spare = undefined;
  const result = resource.runInAsyncScope(callback);
  if (entryCount === entriesBefore) spare = resource;
  return result;
};

/**
 * For a worker. `enterWith` changes the context of whatever the thread runs next, and nothing else tells of it.
 * Wrapping it costs the jobs that never call it nothing, where a context for each job would double a small one's time.
 */
export function watchEnterWith(listener: () => void): void {
  const { prototype } = AsyncLocalStorage;
  // eslint-disable-next-line @typescript-eslint/unbound-method
  const original = prototype.enterWith;
  prototype.enterWith = function enterWith(store: unknown): void {
    entryCount++;
    listener();
    original.call(this, store);
  };
}

/** While this stays the same, so does the context that the thread's own code runs in. */
export function enterWithCount(): number {
  return entryCount;
}
