// Runs a pipeline over a file of orders to one of three ends, and prints its time and the process's peak memory.
const { setTimeout } = require('node:timers/promises');
const { ForkJoinPool } = require('forkjoin-rx');
const { counting, groupingBy, parallel } = require('forkjoin-rx/parallel');

const [end, path] = process.argv.slice(2);
const paid = parallel
  .ndjson(path)
  .with({ pool: new ForkJoinPool({ parallelism: 2 }) })
  .filter((order) => order.status === 'paid');

const ENDS = {
  async collected() {
    const counts = await paid.collect(groupingBy((order) => order.customer, counting()));
    return [...counts.values()].reduce((sum, count) => sum + count);
  },
  async 'iterated slowly'() {
    let count = 0;
    for await (const order of paid) if (order !== undefined && ++count % 1000 === 0) await setTimeout(3);
    return count;
  },
  'written out': () => paid.map((order) => JSON.stringify(order)).writeLines(`${path}-out`),
};

const start = performance.now();
ENDS[end]().then((count) => {
  const megabytes = process.resourceUsage().maxRSS / 1024;
  console.log(JSON.stringify({ count, elapsed: performance.now() - start, megabytes }));
});
