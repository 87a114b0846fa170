const assert = require('node:assert');
const { execFileSync, spawn, spawnSync } = require('node:child_process');
const { once } = require('node:events');
const { createInterface } = require('node:readline');
const { Worker } = require('node:worker_threads');
const { ForkJoinPool } = require('forkjoin-rx');
const { forkJoinMap } = require('forkjoin-rx/rxjs');
const Piscina = require('piscina');
const { FixedThreadPool } = require('poolifier');
const { bufferCount, from, map, mergeAll, mergeMap } = require('rxjs');
const { timing } = require('./measure');
const { sumOf } = require('./streams');
const tasks = require('./workers/tasks');
const work = require('./workers/work');

const WORKERS = 2;
/** Enough calls in flight that a peer's workers never wait for the pipe. */
const IN_FLIGHT = 64;
const THREADS = { filename: require.resolve('./workers/piscina'), minThreads: WORKERS, maxThreads: WORKERS };

const newPool = (parallelism = WORKERS) => new ForkJoinPool({ parallelism });
const newPiscina = (filename = THREADS.filename) => new Piscina({ ...THREADS, filename });

/** A measure of `operator` on `values`, checked against the task `name` called directly. */
function piped(name, values, operator, weigh = (result) => result) {
  const expected = values.reduce((sum, value) => sum + weigh(work[name](value)), 0);
  return timing(values.length, expected, () => sumOf(from(values).pipe(operator), weigh));
}

/** Each takes a task's name and gives an RxJS operator. */
const operators = {
  plain: (name) => map((value) => work[name](value)),
  ours: (name, pool = newPool()) => forkJoinMap(tasks[name], { pool }),
  piscina(name, pool = newPiscina()) {
    return mergeMap((value) => pool.run(value, { name }), IN_FLIGHT);
  },
  async tinypool(name) {
    const { default: Tinypool } = await import('tinypool');
    return operators.piscina(name, new Tinypool(THREADS));
  },
  poolifier(name) {
    const pool = new FixedThreadPool(WORKERS, require.resolve('./workers/poolifier'));
    return mergeMap((value) => pool.execute(value, name), IN_FLIGHT);
  },
  batched(name) {
    const run = operators.piscina(`${name}Batch`);
    return (source) => source.pipe(bufferCount(256), run, mergeAll());
  },
};

/** The three peer pools under `mergeMap`, as measures. */
async function peerPools(name, values, weigh) {
  const measures = {};
  for (const peer of ['piscina', 'tinypool', 'poolifier']) {
    measures[peer] = piped(name, values, await operators[peer](name), weigh);
  }
  return measures;
}

const fastestPeer = ({ piscina, tinypool, poolifier }) => Math.min(piscina, tinypool, poolifier);

function bareWorker() {
  const worker = new Worker(require.resolve('./workers/bare'));
  worker.ask = async (command, argument, transfer) => {
    worker.postMessage([command, argument], transfer);
    return (await once(worker, 'message'))[0];
  };
  return worker;
}

/** A measure of two bare workers that were each handed every other value in advance. */
async function limit(values) {
  const workers = [bareWorker(), bareWorker()];
  for (const [half, worker] of workers.entries()) {
    await worker.ask(
      'keep',
      values.filter((_, index) => index % 2 === half),
    );
  }
  const expected = values.reduce((sum, steps) => sum + work.spin(steps), 0);
  return timing(values.length, expected, async () => {
    const [first, second] = await Promise.all(workers.map((worker) => worker.ask('spin')));
    return first + second;
  });
}

/** How many steps of `spin` take this many microseconds here. */
function stepsFor(microseconds) {
  const steps = 2e6;
  let best = Infinity;
  for (let round = 0; round < 10; round++) {
    const start = performance.now();
    work.spin(steps);
    best = Math.min(best, performance.now() - start);
  }
  return Math.round((steps * microseconds) / (1000 * best));
}

/** Runs a program of ./workers in a process of its own, and gives the JSON that it prints. */
function freshProcess(program, ...args) {
  return JSON.parse(execFileSync(process.execPath, [require.resolve(`./workers/${program}`), ...args]));
}

/**
 * Starts a Java program of ./workers, if there is a JDK. Gives a function that sends it a line, checks the result
 * that it prints, and gives the milliseconds that it took.
 */
function startJdk(program) {
  if (spawnSync('java', ['-version']).status !== 0) return undefined;
  // With less, Arrays.parallelSort would sort on one thread.
  const flag = `-Djava.util.concurrent.ForkJoinPool.common.parallelism=${WORKERS}`;
  const java = spawn('java', [flag, require.resolve(`./workers/${program}`)], {
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  const lines = createInterface(java.stdout);
  return async (line, expected) => {
    java.stdin.write(`${line}\n`);
    const [result, microseconds] = (await once(lines, 'line'))[0].split(' ').map(Number);
    assert.strictEqual(result, expected);
    return microseconds / 1000;
  };
}

module.exports = {
  bareWorker,
  fastestPeer,
  freshProcess,
  limit,
  newPiscina,
  newPool,
  operators,
  peerPools,
  piped,
  startJdk,
  stepsFor,
};
