import { AsyncLocalStorage } from 'node:async_hooks';

/** Keeps a value with the code that `run` starts, across `await`, timers and I/O. */
export interface AsyncStore<T> {
  run<R>(value: T, body: () => R): R;
  getStore(): T | undefined;
}

export function newAsyncStore<T>(): AsyncStore<T> {
  return new AsyncLocalStorage<T>();
}
