interface Watchers {
  readonly callbacks: Set<() => void>;
  readonly listener: () => void;
}

const watched = new WeakMap<AbortSignal, Watchers>();

/**
 * Calls `callback` when `signal` aborts, and returns a function that withdraws it.
 *
 * All callbacks of a signal share one listener. An `EventTarget` warns past ten listeners and removes
 * them in linear time, and one signal may guard a million calls.
 */
export function onAbort(signal: AbortSignal, callback: () => void): () => void {
  const { callbacks, listener } = watched.get(signal) ?? watch(signal);
  callbacks.add(callback);
  return () => {
    if (!callbacks.delete(callback) || callbacks.size > 0) return;
    watched.delete(signal);
    signal.removeEventListener('abort', listener);
  };
}

function watch(signal: AbortSignal): Watchers {
  const callbacks = new Set<() => void>();
  const listener = (): void => {
    for (const callback of callbacks) callback();
  };
  const watchers = { callbacks, listener };
  watched.set(signal, watchers);
  signal.addEventListener('abort', listener, { once: true });
  return watchers;
}
