const { execFileSync } = require('node:child_process');
const { forkJoinMap } = require('forkjoin-rx/rxjs');
const { bufferCount, from, map, mergeAll } = require('rxjs');
const { newPiscina, newPool, operators } = require('../contenders');
const { faster, medians, threadTime, timing } = require('../measure');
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
  const ours = piped(forkJoinMap(require('../workers/real-tasks')[task], { pool: newPool() }));
  let callerTime;
  return medians({
    async ours() {
      const before = threadTime();
      const time = await ours();
      callerTime = (threadTime() - before) / all.length;
      return time;
    },
    caller: () => callerTime,
    piscina: piped(operators.piscina(task, piscina), MOST_CALLS),
    ...Object.fromEntries(batches.map((size) => [`batches of ${size}`, piped(batched(size))])),
    ...(isComputed && { plain: piped(map((value) => work(value))) }),
  });
}

/** Each workload gets a process of its own. `WORKLOADS=md5,logs` chooses some. */
exports.run = () => {
  const rows = [];
  const baselines = [];
  const callerCosts = [];
  for (const name of process.env.WORKLOADS?.split(',') ?? Object.keys(workloads)) {
    const { title, target = 0.95 } = workloads[name];
    const { ours, caller, plain, ...theirs } = JSON.parse(execFileSync(process.execPath, [__filename, name]));
    rows.push(faster(`${title}, against best piscina`, ours, Math.min(...Object.values(theirs)), target));
    callerCosts.push({ name: `${title}: the caller's time`, ours: caller, unit: 'µs' });
    if (plain !== undefined) baselines.push(faster(`${title}, against one thread`, ours, plain));
  }
  const mean = (key) => Math.exp(rows.reduce((sum, row) => sum + Math.log(row[key]), 0) / rows.length);
  return [
    ...rows,
    faster('the geometric mean of those', mean('ours'), mean('theirs'), 1.5),
    ...baselines,
    ...callerCosts,
  ];
};

if (require.main === module) {
  measure(workloads[process.argv[2]]).then((times) => {
    console.log(JSON.stringify(times));
    process.exit();
  });
}
