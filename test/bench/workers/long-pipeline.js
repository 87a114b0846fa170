// Counts half of a range, by way of an object for each value, and prints the process's peak memory.
const { ForkJoinPool } = require('forkjoin-rx');
const { parallel } = require('forkjoin-rx/parallel');

parallel
  .range(0, Number(process.argv[2]))
  .with({ pool: new ForkJoinPool({ parallelism: 2 }) })
  .map((n) => ({ n }))
  .filter(({ n }) => n % 2 === 0)
  .count()
  .then((result) =>
    console.log(JSON.stringify({ result, megabytes: process.resourceUsage().maxRSS / 1024 })),
  );
