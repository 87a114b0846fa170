import { performance } from 'node:perf_hooks';
import * as timers from 'node:timers';
import { scheduledTimers, type Timers } from './scheduled-timers';

export type { Timer } from './scheduled-timers';

/** Milliseconds on this thread's monotonic clock. A fake clock puts its own on the object, and leaves this one. */
export const now: () => number = (
  (Object.getPrototypeOf(performance) as Partial<{ now: () => number }>).now ?? (() => performance.now())
).bind(performance);

/** When that clock read 0. In Node it is the same for every thread. */
export const { timeOrigin } = performance;

/** Node's own mocks are bound functions, and those of sinon, jest and vitest name their clock. */
function isFake(name: keyof Timers): boolean {
  return timers[name].name !== name || 'clock' in timers[name];
}

/** Taken once, from the module rather than the globals, so that a test's fake timers can't stall the pool. */
export const { setTimeout, clearTimeout, setImmediate }: Timers = (
  ['setTimeout', 'clearTimeout', 'setImmediate'] as const
).some(isFake)
  ? scheduledTimers(now)
  : (timers as unknown as Timers);
