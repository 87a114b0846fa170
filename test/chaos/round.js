const assert = require('node:assert/strict');
const timers = require('node:timers/promises');
const { ForkJoinPool } = require('forkjoin-rx');
const { burst, tree } = require('./calls');
const { heldBy, heldByWorkersOf, membersOf } = require('./inspection');
const { flatMap, map, mapTrees, reduce } = require('./streams');
const { repeatedId } = require('./tally');

const ACTIVITIES = [...Array(12).fill(tree), burst, map, map, mapTrees, flatMap, flatMap, reduce];
/** Milliseconds for which clients start new work. */
const LENGTH = 600;

/** A pool that counts the direct calls it has settled. */
function newPool(parallelism, options) {
  const afterExecute = () => void pool.settledCalls++;
  const maximumPoolSize = parallelism + 2;
  const pool = new ForkJoinPool({ parallelism, maximumPoolSize, killAfter: 50, afterExecute, ...options });
  return Object.assign(pool, { settledCalls: 0 });
}

/** Some clients use one pool at once, and then it must come to rest with nothing left over. */
class Round {
  /** Descriptions of the work that has not settled. */
  pending = new Set();
  held = [];
  calls = 0;
  isOver = false;

  /** Unless it is deadly, nothing is planned to kill a worker, so a crash is no excuse. */
  constructor({ pool, random, deaths, counts, isDeadly }) {
    Object.assign(this, { pool, random, deaths, counts, isDeadly });
  }

  count(what, amount = 1) {
    this.counts[what] = (this.counts[what] ?? 0) + amount;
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
    this.count('jobs');
  }

  /** `interrupt` runs while the clients' last work is in flight. */
  async run(interrupt) {
    const { pool, random } = this;
    const settledBefore = pool.settledCalls;
    const clients = Array.from({ length: random.pick(1, 2, 4, 12) }, () => this.client(random.split()));
    const end = timers.setTimeout(LENGTH).then(() => ((this.isOver = true), interrupt?.()));
    await Promise.all([...clients, end, this.isDeadly && this.killer(random.split())]);
    await pool.awaitQuiescence();
    assert.equal(pool.settledCalls - settledBefore, this.calls, 'Calls were settled twice, or never.');
    await this.comeToRest();
    assert.equal(repeatedId(), undefined, 'Something ran twice.');
  }

  async client(random) {
    while (!this.isOver) {
      await random.pick(...ACTIVITIES)(this, random.split());
      // Lets workers fall asleep, so that waking them is tested too.
      await (random.oneIn(8) ? timers.setTimeout(random.below(4)) : timers.setImmediate());
    }
  }

  async killer(random) {
    for (; !this.isOver; await timers.setTimeout(random.below(250))) {
      const members = membersOf(this.pool);
      // Mostly those that are at work: one that is still starting has nothing to lose.
      const working = members.filter(({ hasReported, board }) => hasReported || board.steals > 0);
      const victims = random.oneIn(8) ? members : working;
      if (random.oneIn(40)) for (const victim of victims) this.deaths.kill(victim);
      else if (victims.length > 0) this.deaths.kill(random.pick(...victims));
    }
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
