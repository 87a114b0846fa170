/** What requests ask of the pool. Each route takes a seed, and gives a total that its `expect` predicts. */
const { LinkedTransferQueue, move, SharedTransferQueue } = require('forkjoin-rx');
const { parallel, summing } = require('forkjoin-rx/parallel');
const { forkJoinFlatMap, forkJoinMap, forkJoinPipe, pullFrom, transferTo } = require('forkjoin-rx/rxjs');
const rx = require('rxjs');
const { Random } = require('./random');
const tasks = require('./server-tasks');

const MAKERS = [
  (size) => size,
  (size) => 'text'.padEnd(size, '.').slice(0, size),
  (size) => 'ж'.repeat(size),
  (size) => Buffer.alloc(size, 1),
  (size) => move(new Uint8Array(size)),
  (size, random) => ({ [`key${random.below(1e6)}`]: true, body: 'b'.repeat(size) }),
];

function sizesOf(seed) {
  const random = new Random(seed);
  const count = random.pick(1, 1, 3, 10, 40);
  return Array.from({ length: count }, () => random.below(random.pick(20, 20, 2000, 100_000)));
}

function* payloads(seed) {
  const random = new Random(~seed);
  for (const size of sizesOf(seed)) yield random.pick(...MAKERS)(size, random);
}

const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);
const totalSize = (seed) => sum(sizesOf(seed));
const totalOf = (results) => rx.lastValueFrom(results.pipe(rx.map(tasks.sizeOf), rx.toArray())).then(sum);

async function totalOfIterable(results) {
  let total = 0;
  for await (const result of results) total += tasks.sizeOf(result);
  return total;
}

/** `options` has the pool, and a signal that aborts when the client leaves. */
module.exports = {
  stream: {
    expect: totalSize,
    run: (seed, options) => totalOf(pullFrom(payloads(seed)).pipe(forkJoinMap(tasks.echo, options))),
  },
  streamForEachValue: {
    expect: totalSize,
    run: (seed, options) =>
      totalOf(
        rx
          .from(payloads(seed))
          .pipe(rx.mergeMap((payload) => rx.of(payload).pipe(forkJoinMap(tasks.echo, options)))),
      ),
  },
  asyncWithArgs: {
    expect: (seed) => totalSize(seed) + (seed % 7) * sizesOf(seed).length,
    run(seed, { pool, signal }) {
      const args = [{ amount: seed % 7, padding: ' '.repeat(seed % 3 === 0 ? 5000 : 10) }];
      return totalOfIterable(pool.map(payloads(seed), tasks.measure, { args, concurrency: 8, signal }));
    },
  },
  generators: {
    expect: (seed) => 200 * (20 + (seed % 300)),
    run: (seed, options) =>
      totalOf(rx.of(20, seed % 300).pipe(forkJoinFlatMap(tasks.lines, { ...options, highWaterMark: 64 }))),
  },
  linkedQueue: {
    expect: totalSize,
    run(seed, options) {
      const queue = new LinkedTransferQueue();
      // Its failure comes out of the queue too.
      pullFrom(payloads(seed))
        .pipe(forkJoinMap(tasks.echo, options), transferTo(queue))
        .subscribe({ error() {} });
      return totalOfIterable(queue);
    },
  },
  sharedQueue: {
    expect: (seed) => 1000 * (seed % 20),
    run(seed, { pool, signal }) {
      const queue = new SharedTransferQueue({ capacity: 4 });
      pool.submit(tasks.fill, [queue, seed % 20], { signal }).then(
        () => queue.close(),
        (error) => queue.close(error),
      );
      return totalOfIterable(queue);
    },
  },
  forks: {
    expect: () => 32_768,
    run(_, { pool, signal }) {
      const numbers = new Int32Array(new SharedArrayBuffer(4 * 32_768)).fill(1);
      return pool.submit(tasks.total, [numbers, 0, numbers.length], { signal, timeout: 60_000 });
    },
  },
  pipelineInPipe: {
    expect: totalSize,
    run: (seed, options) =>
      totalOf(pullFrom(payloads(seed)).pipe(forkJoinPipe((values) => values.map(tasks.echo), options))),
  },
  pipelineIntoCollector: {
    expect(seed) {
      let total = 0;
      for (let value = 0; value < seed % 50_000; value++) if (value % 3 === 0) total += value;
      return total;
    },
    run: (seed, options) =>
      parallel
        .range(0, seed % 50_000)
        .with(options)
        .filter((value, { divisor }) => value % divisor === 0, {
          divisor: 3,
          padding: ' '.repeat(seed % 3000),
        })
        .collect(summing()),
  },
  pipelineLeftEarly: {
    expect: (seed) => 200 * (seed % 300),
    run: (seed, options) =>
      totalOfIterable(
        parallel([Infinity, Infinity])
          .with(options)
          .flatMap(tasks.lines)
          .take(seed % 300),
      ),
  },
  pipelineOfNewFunction: {
    expect: (seed) => 3 * seed,
    run: (seed, options) =>
      parallel
        .range(0, 3)
        .with(options)
        .map(new Function(`return ${seed}`))
        .collect(summing()),
  },
  newInlineFunction: {
    expect: (seed) => seed,
    run: (seed, { pool }) => pool.invoke(new Function(`return ${seed}`)),
  },
};
