/* The library takes the timers as it loads. While `isImpatient`, its wait for a worker's script is short. */

const { setTimeout } = globalThis;
export const loads = { isImpatient: false };

globalThis.setTimeout = ((action, delay, ...args) =>
  setTimeout(action, loads.isImpatient && delay === 30_000 ? 100 : delay, ...args)) as never;
