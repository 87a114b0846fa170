/** Direct calls. Each activity runs some work, and throws unless the outcome is one that its plan allows. */
const assert = require('node:assert/strict');
const { Excuses } = require('./excuses');
const { planTree, requiredNodes, valueOf } = require('./plans');
const { hasRun, newIds } = require('./tally');
const { argumentsFor, negate, rollCall, search, trees, unwrap } = require('./tasks');

const throwersOf = (plan) => requiredNodes(plan).flatMap(({ id, fault }) => (fault === 'throw' ? [id] : []));

function checkTree(plan, result) {
  assert.equal(unwrap(result), valueOf(plan));
  for (const { id, fault } of requiredNodes(plan)) {
    assert.ok(fault === undefined || fault === 'throwLater', `The job succeeded despite a fault: ${fault}.`);
    assert.notEqual(hasRun(id), false, `The job ended before node ${id} had run.`);
  }
}

async function tree(round, random) {
  const excuses = new Excuses(round);
  const ending = random.oneIn(4) && random.pick('cancel', 'signal', 'timeout');
  const faults = random.oneIn(5) ? ['throw'] : [];
  if (ending && random.oneIn(2)) faults.push('awaitCancellation');
  if (round.isDeadly && random.oneIn(150)) faults.push(random.pick('exit', 'exit', 'throwLater'));
  const plan = planTree(random, { faults });
  const delay = random.below(12);
  const options = {};
  if (ending === 'signal') options.signal = excuses.abortAfter(delay);
  if (ending === 'timeout') options.timeout = 1 + delay;
  if (ending === 'timeout' && round.isDeadly && random.oneIn(8)) {
    // Not an async fork: one whose job has crashed may begin to stick after the pool's last look for it.
    random.pick(plan, ...requiredNodes(plan).filter(({ kind }) => kind !== 'async')).fault = 'stick';
  }
  excuses.hasTimeout = ending === 'timeout';
  excuses.throwers = throwersOf(plan);
  const job = round.submit(trees[plan.kind], argumentsFor(plan), options);
  if (ending === 'cancel') setTimeout(() => (excuses.wasCancelled = job.cancel()), delay);
  await round.settle(job, excuses, (result) => checkTree(plan, result), plan);
}

/** Many small calls at once, at times more than the ring holds, of which some are cancelled where they wait. */
async function burst(round, random) {
  const count = random.oneIn(25) ? 5000 : 1 + random.below(100);
  const first = newIds(count);
  const excuses = new Excuses(round);
  const jobs = Array.from({ length: count }, (_, index) => round.submit(negate.sync, [first + index, {}]));
  excuses.wasCancelled = random.oneIn(2);
  if (excuses.wasCancelled) for (const job of jobs) if (random.oneIn(3)) job.cancel();
  await Promise.all(
    jobs.map((job, index) => round.settle(job, excuses, (result) => assert.equal(result, -(first + index)))),
  );
  checkCrashCount(
    jobs.map((job) => job.error),
    excuses,
  );
}

async function find(round, random) {
  const count = random.pick(2, 30, 1000);
  const first = newIds(count);
  const target = first + random.below(count);
  const job = round.submit(search, [first, count, target]);
  await round.settle(job, new Excuses(round), (result) => assert.equal(result, -target), 'a search');
}

async function broadcast(round) {
  const { pool } = round;
  const indexes = [...Array(pool.parallelism).keys()];
  round.calls += indexes.length;
  const results = pool.broadcast(rollCall, newIds(indexes.length));
  await round.settle(results, new Excuses(round), (got) => assert.deepEqual(got, indexes), 'a broadcast');
}

/** A worker runs one plain call at a time, so its death costs at most one. */
function checkCrashCount(errors, excuses) {
  const lost = errors.filter((error) => error?.message.startsWith('A worker died')).length;
  assert.ok(lost <= excuses.deaths, `${excuses.deaths} deaths cost ${lost} values.`);
}

module.exports = { tree, burst, find, broadcast, checkTree, checkCrashCount, throwersOf };
