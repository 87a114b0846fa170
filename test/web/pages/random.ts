import { forkJoinFlatMap, pullFrom } from 'forkjoin-rx/rxjs';
import fc from 'fast-check';
import { take } from 'rxjs';
import { newPool, range, tasks, watch } from './support';

/** Every so many values one awaits, one yields more than its allowance, and one fails. */
const streamPlan = fc.record({
  length: fc.constantFrom(3, 200, 1500),
  waitsEvery: fc.constantFrom(31, 400, Infinity),
  longEvery: fc.constantFrom(53, 600, Infinity),
  failsEvery: fc.constantFrom(170, 1100, Infinity),
  taken: fc.constantFrom(Infinity, Infinity, 1, 700),
  task: fc.constantFrom('follow', 'followLater'),
  options: fc.record({
    ordered: fc.boolean(),
    settled: fc.boolean(),
    concurrency: fc.constantFrom(1, 2, 5, Infinity),
    highWaterMark: fc.constantFrom(2, 300, 4096),
    timeout: fc.constantFrom(Infinity, Infinity, Infinity, 60_000),
  }),
});

async function check(pool, { length, waitsEvery, longEvery, failsEvery, taken, task, options }) {
  const plans = range(length).map((id) => {
    const isEvery = (period: number) => (id + 1) % period === 0;
    return {
      id,
      waits: isEvery(waitsEvery),
      times: isEvery(failsEvery) ? -1 : isEvery(longEvery) ? 200 : id % 3,
    };
  });
  const stream = watch(pullFrom(plans).pipe(forkJoinFlatMap(tasks[task], { pool, ...options }), take(taken)));
  const error = await stream.ended;
  const ids = stream.values.map((value) =>
    options.settled ? (value.value ?? -value.reason.message) : value,
  );
  if (error !== undefined) ids.push(-error.message);

  const all = plans.flatMap(({ id, times }) => (times < 0 ? [-id] : Array(times).fill(id)));
  const end = options.settled ? 0 : all.findIndex((id) => id < 0) + 1;
  const expected = all.slice(0, Math.min(taken, end || Infinity));
  if (options.ordered) expect(ids).toEqual(expected);
  else if (expected.length === all.length && end === 0) expect(ids.sort()).toEqual(expected.sort());
  else expect(ids.length === taken || error instanceof RangeError).toBe(true);
}

test.each([1, 2, 3])(
  'random streams that share %j workers emit what one thread would',
  async (parallelism) => {
    const pool = newPool({ parallelism });
    for (const plans of fc.sample(fc.array(streamPlan, { minLength: 1, maxLength: 3 }), {
      seed: parallelism,
      numRuns: 8,
    }))
      await Promise.all(plans.map((plan) => check(pool, plan)));
    // Each stream that was left has stopped by itself.
    expect(pool.seen.ended).toBe(0);
  },
);
