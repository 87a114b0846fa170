// Streams so many values from a pulled source, and prints the time for each, the loop's delay and peak memory.
const { monitorEventLoopDelay } = require('node:perf_hooks');
const { ForkJoinPool } = require('forkjoin-rx');
const { forkJoinMap, pullFrom } = require('forkjoin-rx/rxjs');
const { sumOf } = require('../streams');
const { timing } = require('../measure');
const { count, double } = require('./tasks');

async function main(limit) {
  const pool = new ForkJoinPool({ parallelism: 2 });
  const measure = (size) =>
    timing(size, size * (size - 1), () => sumOf(pullFrom(count(size)).pipe(forkJoinMap(double, { pool }))))();
  for (let round = 0; round < 3; round++) await measure(200_000);
  const delay = monitorEventLoopDelay({ resolution: 1 });
  delay.enable();
  const time = await measure(limit);
  const megabytes = process.resourceUsage().maxRSS / 1024;
  console.log(JSON.stringify({ time, delay: delay.percentile(99) / 1e6, megabytes }));
}

main(Number(process.argv[2]));
