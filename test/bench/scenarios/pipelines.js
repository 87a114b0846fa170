const assert = require('node:assert');
const { groupingBy, parallel, summarizing, summing } = require('forkjoin-rx/parallel');
const { forkJoinPipe } = require('forkjoin-rx/rxjs');
const { bufferCount, concatMap, from, mergeAll, map, filter } = require('rxjs');
const { freshProcess, newPiscina, newPool, startJdk } = require('../contenders');
const { faster, medians, threadTime, timing, within } = require('../measure');
const { range, sumOf } = require('../streams');
const work = require('../workers/pipeline-work');

const INTEGERS = 40e6;
const CALLS = 5000;
const inMs = (expected, run) => timing(1000, expected, run);

/** A real program has many pipelines, and code that they shared would have seen all their functions. */
async function runOthers(pool) {
  for (let other = 1; other <= 20; other++) {
    const [keep, change] = [`n % ${other} === 0`, other % 2 ? `n / ${other}` : `n * ${other}`].map((body) =>
      eval(`(n) => ${body}`),
    );
    const collector = [summing(), summarizing(), groupingBy(keep, summing(change))][other % 3];
    const source = other % 4 ? parallel.range(0, 1e6) : parallel(range(2e4));
    const pipeline = source.with({ pool }).filter(keep).map(change);
    await (other % 5 ? pipeline.collect(collector) : pipeline.map(eval('(n) => ({ n })')).toArray());
  }
}

async function integers(pool, piscina, jdk) {
  const expected = work.sumRange({ from: 0, to: INTEGERS });
  const pipeline = parallel.range(0, INTEGERS).with({ pool }).filter(work.isKept).map(work.residue);
  const halves = [0, 1].map((half) => ({ from: (half * INTEGERS) / 2, to: ((half + 1) * INTEGERS) / 2 }));
  const time = await medians({
    ours: inMs(expected, () => pipeline.collect(summing())),
    piscina: inMs(expected, async () => {
      const [left, right] = await Promise.all(halves.map((half) => piscina.run(half, { name: 'sumRange' })));
      return left + right;
    }),
    ...(jdk && { jdk: () => jdk('sum', expected) }),
  });
  const name = '40 million integers: filter, map, sum';
  return [
    faster(`${name}, against loops by hand on piscina`, time.ours, time.piscina, 0.9, 'ms'),
    ...(jdk ? [faster(`${name}, against the JDK's parallel streams`, time.ours, time.jdk, 0, 'ms')] : []),
  ];
}

async function unevenWork(pool) {
  const countPrimes = () => {
    let count = 0;
    for (let n = 0; n < 4e6; n++) if (work.isPrime(n)) count++;
    return count;
  };
  const steps = range(100_000, (index) => (index < 99_000 ? 0 : index));
  const churnAll = () => steps.reduce((sum, count) => sum + work.churn(count), 0);
  const churned = churnAll();
  const time = await medians({
    primes: inMs(283_146, () => parallel.range(0, 4e6).with({ pool }).filter(work.isPrime).count()),
    plainPrimes: inMs(283_146, countPrimes),
    skewed: inMs(churned, () => parallel(steps).with({ pool }).map(work.churn).collect(summing())),
    plainSkewed: inMs(churned, churnAll),
  });
  return [
    faster('the primes below 4 million, against one thread', time.primes, time.plainPrimes, 1.8, 'ms'),
    faster(
      'all the work in the last hundredth of an array, against one thread',
      time.skewed,
      time.plainSkewed,
      1.8,
      'ms',
    ),
  ];
}

async function observed(pool, piscina) {
  const lines = range(300_000, (id) =>
    JSON.stringify({
      id,
      level: 'info',
      path: `/items/${id % 977}`,
      duration: (id * 37) % 500,
      tags: ['web', 'eu'],
    }),
  );
  const lengthOf = (path) => path.length;
  const expected = work.slowPaths(lines).reduce((sum, path) => sum + path.length, 0);
  const piped = (...operators) => inMs(expected, () => sumOf(from(lines).pipe(...operators), lengthOf));
  const time = await medians({
    ours: piped(forkJoinPipe((all) => all.map(work.parse).filter(work.isSlow).map(work.pathOf), { pool })),
    // Every batch is submitted at once, and the results are taken in order.
    piscina: piped(
      bufferCount(512),
      map((batch) => piscina.run(batch, { name: 'slowPaths' })),
      concatMap((results) => results),
      mergeAll(),
    ),
    plain: piped(map(work.parse), filter(work.isSlow), map(work.pathOf)),
  });
  const name = '300,000 lines through forkJoinPipe';
  return [
    faster(`${name}, against piscina in batches of 512`, time.ours, time.piscina, 0.95, 'ms'),
    faster(`${name}, against RxJS on one thread`, time.ours, time.plain, 0, 'ms'),
  ];
}

async function sorting(pool, jdk) {
  const doubles = new Float64Array(1e7).map(() => Math.random() * 2e6 - 1e6);
  const expected = doubles.slice().sort();
  const sorted = (sort) => () => {
    const copy = doubles.slice();
    return inMs(expected, () => sort(copy))();
  };
  const time = await medians({
    ours: sorted((array) => parallel.sort(array, { pool })),
    plain: sorted((array) => array.sort()),
    ...(jdk && { jdk: () => jdk('sort', doubles.length) }),
  });
  const name = 'sorting 10 million doubles';
  return [
    faster(`${name}, against their own sort()`, time.ours, time.plain, 3, 'ms'),
    ...(jdk ? [faster(`${name}, against the JDK's parallelSort`, time.ours, time.jdk, 0, 'ms')] : []),
  ];
}

/** The percentage of a run for which the caller's thread works. */
async function callerShare(pool) {
  const array = new Int32Array(new SharedArrayBuffer(4 * INTEGERS));
  for (let index = 0; index < INTEGERS; index++) array[index] = index;
  const share = (source) => async () => {
    const [start, before] = [performance.now(), threadTime()];
    await source.with({ pool }).filter(work.isKept).map(work.residue).collect(summing());
    return (threadTime() - before) / 10 / (performance.now() - start);
  };
  const busy = await medians({ range: share(parallel.range(0, INTEGERS)), array: share(parallel(array)) });
  return [
    within("a range into a collector: the caller's load, against 5%", busy.range, 5, 1, '%'),
    within("a shared array into a collector: the caller's load, against 5%", busy.array, 5, 1, '%'),
  ];
}

async function tenValues(pool) {
  const ten = range(10);
  const repeated = (expected, call) =>
    timing(CALLS, expected, async () => {
      let last;
      for (let count = 0; count < CALLS; count++) last = await call();
      return last;
    });
  const doubled = ten.map((n) => n * 2);
  const time = await medians({
    array: repeated(doubled, () =>
      parallel(ten)
        .with({ pool })
        .map((n) => n * 2)
        .toArray(),
    ),
    range: repeated(90, () =>
      parallel
        .range(0, 10)
        .with({ pool })
        .map((n) => n * 2)
        .collect(summing()),
    ),
    invoke: repeated(18, () => pool.invoke((n) => n * 2, 9)),
  });
  return [
    within('ten values from an array into an array, against one invoke', time.array, time.invoke, 3),
    within('ten values from a range into a sum, against one invoke', time.range, time.invoke, 3),
  ];
}

function memory() {
  const [short, long] = [1e7, 1e9].map((count) => {
    const { result, megabytes } = freshProcess('long-pipeline', count);
    assert.strictEqual(result, count / 2);
    return megabytes;
  });
  return [within('a pipeline of 10^9 values over one of 10^7: peak memory', long, short, 1.25, 'MB')];
}

exports.run = async () => {
  const pool = newPool();
  const piscina = newPiscina(require.resolve('../workers/pipeline-work'));
  const jdk = startJdk('Streams.java');
  await runOthers(pool);
  return [
    ...(await integers(pool, piscina, jdk)),
    ...(await unevenWork(pool)),
    ...(await observed(pool, piscina)),
    ...(await sorting(pool, jdk)),
    ...(await callerShare(pool)),
    ...(await tenValues(pool)),
    ...memory(),
  ];
};
