import { defineTask } from 'forkjoin-rx';

export const double = defineTask(import.meta.url, (value) => value * 2);

/** Arithmetic, and no wait for a clock, which two threads on one core would pass as quickly as on two. */
export const churn = defineTask(import.meta.url, (value, rounds) => {
  let state = value;
  for (let round = 0; round < rounds; round++) state = (Math.imul(state, 1103515245) + 12345) ^ (state >>> 7);
  return state;
});
