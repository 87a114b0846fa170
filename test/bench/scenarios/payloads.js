const { execFileSync } = require('node:child_process');
const { forkJoinMap } = require('forkjoin-rx/rxjs');
const { bufferCount, from, map, mergeAll } = require('rxjs');
const { newPiscina, newPool, operators } = require('../contenders');
const { faster, medians, timing } = require('../measure');
const { sumOf } = require('../streams');
const workloads = require('../workloads');

/** A call for each value is measured on no more than these, since it takes tens of microseconds. */
const MOST_CALLS = 6000;

async function measure({ task, values: make, batches, weigh = (result) => result }) {
  const work = require('../workers/real-work')[task];
  const all = make();
  const weights = [];
  for (const value of all) weights.push(weigh(await work(value)));
  const piped = (operator, count = all.length) => {
    const values = all.slice(0, count);
    const expected = weights.slice(0, count).reduce((sum, weight) => sum + weight);
    return timing(values.length, expected, () => sumOf(from(values).pipe(operator), weigh));
  };
  const piscina = newPiscina(require.resolve('../workers/real-piscina'));
  const batched = (size) => (source) =>
    source.pipe(bufferCount(size), operators.piscina(`${task}Batch`, piscina), mergeAll());
  const isComputed = task !== 'echo' && work[Symbol.toStringTag] !== 'AsyncFunction';
  return medians({
    ours: piped(forkJoinMap(require('../workers/real-tasks')[task], { pool: newPool() })),
    piscina: piped(operators.piscina(task, piscina), MOST_CALLS),
    ...Object.fromEntries(batches.map((size) => [`batches of ${size}`, piped(batched(size))])),
    ...(isComputed && { plain: piped(map((value) => work(value))) }),
  });
}

/** Each workload gets a process of its own. `WORKLOADS=md5,logs` chooses some. */
exports.run = () => {
  const rows = [];
  const baselines = [];
  for (const name of process.env.WORKLOADS?.split(',') ?? Object.keys(workloads)) {
    const { title, target = 0.95 } = workloads[name];
    const { ours, plain, ...theirs } = JSON.parse(execFileSync(process.execPath, [__filename, name]));
    rows.push(faster(`${title}, against best piscina`, ours, Math.min(...Object.values(theirs)), target));
    if (plain !== undefined) baselines.push(faster(`${title}, against one thread`, ours, plain));
  }
  const mean = (key) => Math.exp(rows.reduce((sum, row) => sum + Math.log(row[key]), 0) / rows.length);
  return [...rows, faster('the geometric mean of those', mean('ours'), mean('theirs'), 1.5), ...baselines];
};

if (require.main === module) {
  measure(workloads[process.argv[2]]).then((times) => {
    console.log(JSON.stringify(times));
    process.exit();
  });
}
