/** Looks inside a pool. */
const { WorkerCrashError, TaskLoadError } = require('forkjoin-rx');
const { leftovers } = require('./tasks');

const workersOf = (pool) => pool.started?.dispatcher.supervisor.workers ?? [];

function statusOf({ workerId, index, status }) {
  const { runningJob, waitState, suspended, queuedForks, cellsInUse, isRetiring } = status;
  return { workerId, index, runningJob, waitState, suspended, queuedForks, cellsInUse, isRetiring };
}

const nonZero = (counts) => Object.entries(counts).filter(([, count]) => count !== 0);

/** What the pool holds in shared memory, as the caller sees it. It is empty for a quiescent pool. */
function heldBy(pool) {
  const { jobs, payloads, supervisor, lanes, streams } = pool.started.dispatcher;
  const overWorkers = (count) => supervisor.workers.reduce((sum, { status }) => sum + count(status), 0);
  const permits = lanes.queues.flatMap(({ memory }) => [...memory.permitWords]);
  return nonZero({
    jobs: jobs.size,
    payloads: payloads.arena.liveBlocks,
    shares: [...supervisor.announcements.all].filter(({ type }) => type !== 'task').length,
    streams: streams.all.length,
    leases: lanes.tenants.filter(Boolean).length,
    waiting: lanes.countWaiting(),
    permits: permits.filter((holder) => holder !== 0).length,
    cells: overWorkers((status) => status.cellsInUse),
    suspended: overWorkers((status) => status.suspended),
    forks: overWorkers((status) => status.queuedForks),
    running: overWorkers((status) => Number(status.runningJob >= 0)),
    whileWaiting: overWorkers((status) => status.waitState),
  });
}

/** What the workers hold in their own heaps. That each of them answers shows that none is stuck. */
async function heldByWorkersOf(pool) {
  try {
    return (await pool.broadcast(leftovers)).flatMap(nonZero);
  } catch (error) {
    // The last kills of a round may still be landing.
    if (error instanceof WorkerCrashError || error instanceof TaskLoadError) return [['dying', 1]];
    throw error;
  }
}

/** For the report of a failure. */
function describe(pool) {
  const jobs = pool.started.dispatcher.jobs.filter(() => true).slice(0, 20);
  return {
    pool: String(pool),
    held: Object.fromEntries(heldBy(pool)),
    workers: workersOf(pool).map((worker) => JSON.stringify(statusOf(worker))),
    jobs: jobs.map(({ job, client, place, owner, isAnswered, queue, position }) =>
      JSON.stringify({
        job,
        task: client.taskName,
        place,
        owner,
        taker: queue?.takerOf(position),
        isAnswered,
      }),
    ),
  };
}

module.exports = { workersOf, heldBy, heldByWorkersOf, describe };
