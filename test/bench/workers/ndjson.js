// Runs the compiled NDJSON example on a file, with a consumer that is slower than the pool, and prints peak memory.
const { setTimeout: sleep } = require('node:timers/promises');
const { ForkJoinPool } = require('forkjoin-rx');

const [example, file] = process.argv.slice(2);
let records = 0;
const consumer = {
  onRecord: () => (++records % 1000 === 0 ? sleep(1) : undefined),
  onBadLine(error) {
    throw error;
  },
};

require(example)
  .consumeNdjson(file, consumer, new ForkJoinPool({ parallelism: 2 }))
  .then(() => console.log(JSON.stringify({ records, megabytes: process.resourceUsage().maxRSS / 1024 })));
