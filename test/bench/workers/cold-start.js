// Prints the milliseconds from before the library is loaded to its first result, and the memory of each worker.
const [library, count, wanted] = process.argv.slice(2);
const workers = Number(count);
const before = process.memoryUsage.rss();
const start = performance.now();

/** Each gives the first result, and a function that has every worker load the task. */
const starters = {
  ours() {
    const { ForkJoinPool } = require('forkjoin-rx');
    const { double } = require('./tasks');
    const pool = new ForkJoinPool({ parallelism: workers });
    return [pool.invoke(double, 21), () => pool.broadcast(double, 21)];
  },
  piscina() {
    const Piscina = require('piscina');
    const pool = new Piscina({
      filename: require.resolve('./piscina'),
      minThreads: workers,
      maxThreads: workers,
    });
    const run = () => pool.run(21, { name: 'double' });
    return [run(), () => Promise.all(Array.from({ length: workers }, run))];
  },
};

const [first, everywhere] = starters[library]();
first.then(async (result) => {
  const elapsed = performance.now() - start;
  if (wanted === 'megabytes') {
    await everywhere();
    await new Promise((resolve) => setTimeout(resolve, 1000));
  }
  const megabytes = (process.memoryUsage.rss() - before) / 2 ** 20 / workers;
  console.log(JSON.stringify({ result, elapsed, megabytes }));
  process.exit();
});
