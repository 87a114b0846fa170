/** Looks inside a pool. */
const { WorkerCrashError, TaskLoadError } = require('forkjoin-rx');
const { leftovers } = require('./tasks');

const membersOf = (pool) => pool.started?.dispatcher.crew.members ?? [];

function boardOf({ ticket, index, board }) {
  const { runningJob, stall, suspended, queuedForks, cellsInUse, isRetiring } = board;
  return { ticket, index, runningJob, stall, suspended, queuedForks, cellsInUse, isRetiring };
}

const nonZero = (counts) => Object.entries(counts).filter(([, count]) => count !== 0);

/** What the pool holds in shared memory, as the caller sees it. It is empty for a quiescent pool. */
function heldBy(pool) {
  const { ledger, payloads, crew, lanes } = pool.started.dispatcher;
  const overWorkers = (count) => crew.members.reduce((sum, { board }) => sum + count(board), 0);
  const permits = lanes.spare.flatMap(({ memory, permitCount }) => [
    ...memory.permitWords.subarray(0, permitCount),
  ]);
  return nonZero({
    jobs: ledger.size,
    payloads: payloads.arena.liveBlocks,
    shares: [...crew.bulletin.notices].filter((notice) => notice.type === 'share').length,
    streams: lanes.streams.size,
    waiting: lanes.countWaiting(),
    permits: permits.filter((holder) => holder !== 0).length,
    cells: overWorkers((board) => board.cellsInUse),
    suspended: overWorkers((board) => board.suspended),
    forks: overWorkers((board) => board.queuedForks),
    running: overWorkers((board) => Number(board.runningJob >= 0)),
    stalled: overWorkers((board) => board.stall),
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
  const jobs = pool.started.dispatcher.ledger.filter(() => true).slice(0, 20);
  return {
    pool: String(pool),
    held: Object.fromEntries(heldBy(pool)),
    workers: membersOf(pool).map((member) => JSON.stringify(boardOf(member))),
    jobs: jobs.map(({ job, client, place, owner, isAnswered, queue, position }) =>
      JSON.stringify({
        job,
        task: client.taskName,
        place,
        owner,
        taker: queue?.ring.takerOf(position),
        isAnswered,
      }),
    ),
  };
}

module.exports = { membersOf, heldBy, heldByWorkersOf, describe };
