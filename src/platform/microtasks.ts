import { withoutContext } from './caller-context';

const settled = withoutContext(() => Promise.resolve());

/** Runs `callback` as a microtask. Fake timers replace `queueMicrotask`, but not this. */
export function soon(callback: () => void): void {
  void settled.then(callback);
}

/** Runs `callback` once every promise chain that needs no I/O has finished. */
export function afterMicrotasks(callback: () => void): void {
  soon(() => process.nextTick(callback));
}
