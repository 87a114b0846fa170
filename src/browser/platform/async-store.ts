import type { AsyncStore } from '../../platform/async-store';

/** A browser can't follow code across an `await`, so the value lasts only until the first. */
export function newAsyncStore<T>(): AsyncStore<T> {
  let current: T | undefined;
  return {
    run(value, body) {
      const outer = current;
      current = value;
      try {
        return body();
      } finally {
        current = outer;
      }
    },
    getStore: () => current,
  };
}
