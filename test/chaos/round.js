const assert = require('node:assert/strict');
const timers = require('node:timers/promises');
const { ForkJoinPool, WorkerCrashError } = require('forkjoin-rx');
const { broadcast, burst, find, tree } = require('./calls');
const { Excuses } = require('./excuses');
const { heldBy, heldByWorkersOf, workersOf } = require('./inspection');
const { pipeline, sort } = require('./pipelines');
const { handOver } = require('./queues');
const { flatMap, map, mapTrees, reduce } = require('./streams');
const { repeatedId } = require('./tally');

const ACTIVITIES = [
  ...Array(12).fill(tree),
  burst,
  find,
  broadcast,
  map,
  map,
  mapTrees,
  flatMap,
  flatMap,
  reduce,
  pipeline,
  pipeline,
  pipeline,
  sort,
  handOver,
];
/** A round is measured in work rather than time, so a slow machine runs the same rounds as a quick one. */
const ACTIVITIES_A_ROUND = 120;
const ACTIVITIES_A_KILL = 7;
const ACTIVITIES_A_RECYCLING = 60;

/** A pool that counts the direct calls it has settled. */
function newPool(parallelism, options) {
  const afterExecute = () => void pool.settledCalls++;
  // The death of a worker that had no job is reported here.
  const onError = (error) => error instanceof WorkerCrashError || process.emitWarning(error);
  const settings = { parallelism, maximumPoolSize: parallelism + 2, killAfter: 50, afterExecute, onError };
  const pool = new ForkJoinPool({ ...settings, ...options });
  return Object.assign(pool, { settledCalls: 0 });
}

/** Some clients use one pool at once, and then it must come to rest with nothing left over. */
class Round {
  /** Descriptions of the work that has not settled. */
  pending = new Set();
  held = [];
  calls = 0;
  lastChecks = [];

  /** Unless it is deadly, nothing is planned to kill a worker, so a crash is no excuse. */
  constructor({ pool, random, deaths, counts, watchdog, isDeadly }) {
    Object.assign(this, { pool, random, deaths, counts, watchdog, isDeadly });
    deaths.watch(pool);
  }

  count(what, amount = 1) {
    this.counts[what] = (this.counts[what] ?? 0) + amount;
  }

  checkAtRest(check) {
    this.lastChecks.push(check);
  }

  submit(task, args, options) {
    this.calls++;
    return this.pool.submit(task, args, options);
  }

  async settle(work, excuses, checkValue, description) {
    const entry = { description };
    this.pending.add(entry);
    try {
      await work.then(checkValue, (error) => excuses.check(error));
    } catch (error) {
      throw Object.assign(error, { work: JSON.stringify(description) });
    }
    this.pending.delete(entry);
    this.watchdog.refresh();
    this.count('jobs');
  }

  /** `interrupt` is called as the first client finishes, while the others' work is in flight. */
  async run(interrupt) {
    const { pool, random } = this;
    const settledBefore = pool.settledCalls;
    const count = random.pick(1, 2, 4, 12);
    const clients = Array.from({ length: count }, () =>
      this.client(random.split(), ACTIVITIES_A_ROUND / count),
    );
    await Promise.all([...clients, Promise.race(clients).then(interrupt)]);
    await pool.awaitQuiescence();
    assert.equal(pool.settledCalls - settledBefore, this.calls, 'Calls were settled twice, or never.');
    await this.comeToRest();
    for (const check of this.lastChecks) check();
    assert.equal(repeatedId(), undefined, 'Something ran twice.');
  }

  async client(random, activities) {
    for (; activities > 0 && !this.pool.isShutdown; activities--) {
      const isLethal = this.isDeadly && random.oneIn(ACTIVITIES_A_KILL);
      await Promise.all([
        random.pick(...ACTIVITIES)(this, random.split()),
        isLethal && this.kill(random.split()),
        random.oneIn(ACTIVITIES_A_RECYCLING) && this.recycle(),
      ]);
      // Lets workers fall asleep, so that waking them is tested too.
      await (random.oneIn(8) ? timers.setTimeout(random.below(4)) : timers.setImmediate());
    }
  }

  /** It excuses no job's failure, and itself fails only if a new worker is killed. */
  recycle() {
    return this.settle(this.pool.recycle(), new Excuses(this), () => this.count('recyclings'), 'recycle');
  }

  async kill(random) {
    await (random.oneIn(2) ? timers.setTimeout(random.below(3)) : timers.setImmediate());
    const workers = workersOf(this.pool);
    // Mostly one that is in a task: one that is idle or still starting has less to lose.
    const active = workers.filter(({ status }) => status.runningJob >= 0 || status.cellsInUse > 0);
    const victims = active.length === 0 || random.oneIn(5) ? workers : active;
    if (random.oneIn(30)) for (const worker of workers) this.deaths.kill(worker);
    else if (victims.length > 0) this.deaths.kill(random.pick(...victims));
  }

  /** Forks whose owner died end in their own time. Whatever never goes away is reported as a hang. */
  async comeToRest() {
    const { pool } = this;
    if (pool.isShutdown) await pool.awaitTermination();
    for (; ; await timers.setTimeout(5)) {
      this.held = heldBy(pool);
      if (this.held.length === 0 && !pool.isShutdown) this.held = await heldByWorkersOf(pool);
      if (this.held.length === 0) return;
    }
  }
}

module.exports = { Round, newPool };
