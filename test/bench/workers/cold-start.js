// Prints the milliseconds from before the library is loaded to its first result.
const start = performance.now();

const starters = {
  ours() {
    const { ForkJoinPool } = require('forkjoin-rx');
    return new ForkJoinPool({ parallelism: 2 }).invoke(require('./tasks').double, 21);
  },
  piscina() {
    const Piscina = require('piscina');
    const pool = new Piscina({ filename: require.resolve('./piscina'), minThreads: 2, maxThreads: 2 });
    return pool.run(21, { name: 'double' });
  },
};

starters[process.argv[2]]().then((result) => {
  console.log(JSON.stringify({ result, elapsed: performance.now() - start }));
  process.exit();
});
