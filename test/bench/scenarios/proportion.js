/* Ten times the streams, jobs or forks should take ten times as long, and no more. */
const { setImmediate } = require('node:timers/promises');
const { forkJoinMap } = require('forkjoin-rx/rxjs');
const { range: rangeOf, Subject } = require('rxjs');
const { newPool } = require('../contenders');
const { medians, within } = require('../measure');
const { range } = require('../streams');
const tasks = require('../workers/server-tasks');

const ignore = () => {};

async function timed(action) {
  const start = performance.now();
  await action();
  return performance.now() - start;
}

async function untilStarted(pool, unstarted = 0) {
  while (pool.stats().queuedSubmissionCount > unstarted) await setImmediate();
}

/** Streams of 100 values, two of which have started and wait. */
async function lingeringStreams(pool, count, signal) {
  const operator = forkJoinMap(tasks.linger, { pool, signal });
  range(count, () => rangeOf(0, 100).pipe(operator).subscribe({ error: ignore }));
  await untilStarted(pool, 98 * count);
}

async function openStreams(pool, count) {
  const subscriptions = [];
  const open = () => subscriptions.push(new Subject().pipe(forkJoinMap(tasks.echo, { pool })).subscribe());
  const time = await timed(() => range(count, open));
  for (const subscription of subscriptions) subscription.unsubscribe();
  return time;
}

/** Each has the smaller of its two counts, and gives the milliseconds for `count`. */
const ACTIONS = {
  'opening streams': [2000, openStreams],
  // Both of these counts outlive the young generation.
  'opening more streams': [20_000, openStreams],
  'aborting streams of 100 values': [
    200,
    async (pool, count) => {
      const controller = new AbortController();
      await lingeringStreams(pool, count, controller.signal);
      return timed(() => (controller.abort(), pool.awaitQuiescence()));
    },
  ],
  'cancelling started jobs one by one': [
    1000,
    async (pool, count) => {
      const jobs = range(count, () => pool.submit(tasks.linger));
      await untilStarted(pool);
      return timed(async () => {
        for (const job of jobs) {
          job.cancel();
          await pool.invoke(tasks.echo, 0);
        }
        await pool.awaitQuiescence();
      });
    },
  ],
  'cancelling started forks one by one': [1000, (pool, count) => pool.invoke(tasks.cancelForks, count)],
  'shutting down streams of 100 values': [
    200,
    async (_, count) => {
      const pool = newPool();
      await lingeringStreams(pool, count);
      const time = await timed(() => pool.shutdownNow());
      await pool.close();
      return time;
    },
  ],
  'shutting down queued jobs': [
    50_000,
    async (_, count) => {
      const pool = newPool();
      range(count, (index) => pool.submit(tasks.echo, [index]));
      const time = await timed(() => pool.shutdownNow());
      await pool.close();
      return time;
    },
  ],
};

exports.run = async () => {
  const pool = newPool();
  const rows = [];
  for (const [name, [few, action]] of Object.entries(ACTIONS)) {
    const each = (count) => async () => (1000 * (await action(pool, count))) / count;
    const time = await medians({ few: each(few), many: each(10 * few) }, { rounds: 5, warmUp: 1 });
    const counts = [10 * few, few].map((count) => count.toLocaleString('en'));
    rows.push(
      within(`${name}: each of ${counts[0]}, against each of ${counts[1]}`, time.many, time.few, 1.25),
    );
  }
  return rows;
};
