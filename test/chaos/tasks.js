/** What the workers of a chaos run do. */
const assert = require('node:assert/strict');
const { once } = require('node:events');
const timers = require('node:timers/promises');
const forkJoin = require('forkjoin-rx');
const { isCounted } = require('./plans');
const { mark } = require('./tally');

const { currentWorker, defineCompleter, defineTask, managedBlock, taskSignal, throwIfCancelled } = forkJoin;

const PLANNED_EXIT = 77;
const neverNotified = new Int32Array(new SharedArrayBuffer(4));

/** An argument that keeps a fork on its owner. */
class Local {
  constructor(id) {
    this.id = id;
  }
}

function planned(id) {
  return Object.assign(new RangeError('As planned.'), { plannedBy: id });
}

function spin(microseconds) {
  for (const end = performance.now() + microseconds / 1000; microseconds > 0 && performance.now() < end;);
}

function argumentsFor(node) {
  const { cargo, id } = node;
  if (cargo === undefined) return [node];
  if (cargo === 'instance') return [node, new Local(id)];
  const buffer = cargo === 'shared' ? new SharedArrayBuffer(64) : new ArrayBuffer(8 * Math.ceil(cargo / 8));
  return [node, new Float64Array(buffer).fill(id)];
}

function wrap({ resultBytes }, value) {
  return resultBytes === undefined ? value : new Float64Array(resultBytes >> 3).fill(value);
}

function unwrap(result) {
  if (typeof result === 'number') return result;
  assert.equal(result[0], result.at(-1));
  return result[0];
}

/** The pool may refuse to block, and says so. */
function unlessRefused(block) {
  try {
    return block();
  } catch (error) {
    if (error instanceof forkJoin.RejectedExecutionError) return undefined;
    throw error;
  }
}

function begin(node, cargo) {
  mark(node.id);
  if (cargo !== undefined) assert.equal(cargo.id ?? unwrap(cargo), node.id);
  if (!node.blocks) return;
  const block = () => Atomics.wait(neverNotified, 0, 0, 2) === 'timed-out';
  unlessRefused(() => managedBlock({ isReleasable: () => false, block }));
}

function misbehave({ fault, id }) {
  if (fault === 'throw') throw planned(id);
  if (fault === 'exit') process.exit(PLANNED_EXIT);
  if (fault === 'throwLater') setTimeout(() => assert.fail(planned(id)), 1);
  while (fault === 'stick');
  while (fault === 'awaitCancellation') {
    throwIfCancelled();
    Atomics.wait(neverNotified, 0, 0, 0.2);
  }
}

/** Forks at every call, so most of its forks stay private. */
const countRange = defineTask(__filename, (first, count) => {
  if (count === 1) return (mark(first), 1);
  const half = count >> 1;
  const left = countRange.fork(first, half);
  return countRange(first + half, count - half) + left.join();
});

function forkChildren(node) {
  const children = node.children.filter(({ edge }) => edge !== 'invokeAll');
  return children.map((child) => ({ child, fork: trees[child.kind].fork(...argumentsFor(child)) }));
}

/** Gives the children's results, and promises of those that are async. */
function joinChildren(node, forks) {
  for (const { child, fork } of forks) if (child.edge === 'cancel' && !fork.cancel()) fork.quietlyJoin();
  if (node.helps !== undefined) currentWorker()[node.helps]();
  // Before any join that may throw, and so leave their failures to the job.
  for (const { child, fork } of forks) if (child.edge === 'quiet') fork.quietlyJoin();
  if (node.children[0]?.edge === 'invokeAll') {
    return trees[node.children[0].kind].invokeAll(node.children.map(argumentsFor));
  }
  const results = (node.id % 2 === 0 ? forks : forks.toReversed()).map(({ child, fork }) => {
    if (child.edge === 'unfork') fork.tryUnfork();
    return isCounted(child) ? fork.join() : 0;
  });
  return node.kind === 'async' ? Promise.all(results) : results;
}

function total(node, results) {
  const own = node.id + (node.range === undefined ? 0 : countRange(node.range.first, node.range.count));
  return wrap(
    node,
    results.reduce((sum, result) => sum + unwrap(result), own),
  );
}

const pauses = {
  microtask: () => {},
  immediate: () => timers.setImmediate(),
  timer: () => timers.setTimeout(1),
};

const trees = {
  sync: defineTask(__filename, function syncNode(node, cargo) {
    begin(node, cargo);
    const forks = forkChildren(node);
    spin(node.spin);
    const results = joinChildren(node, forks);
    misbehave(node);
    return total(node, results);
  }),
  async: defineTask(__filename, async function asyncNode(node, cargo) {
    begin(node, cargo);
    if (node.id % 3 === 0) await pauses[node.pause]();
    const forks = forkChildren(node);
    await pauses[node.pause]();
    spin(node.spin);
    const results = await joinChildren(node, forks);
    if (node.fault === 'awaitCancellation' && !taskSignal().aborted) await once(taskSignal(), 'abort');
    misbehave(node);
    return total(node, results);
  }),
  completer: defineCompleter(__filename, {
    compute(self, node, cargo) {
      begin(node, cargo);
      self.node = node;
      self.setPendingCount(node.children.length);
      for (const child of node.children) self.fork(trees.completer, ...argumentsFor(child));
      spin(node.spin);
      misbehave(node);
      self.tryComplete();
    },
    onCompletion: (self, results) => total(self.node, results),
  }),
};

/** Finding `target` ends the whole search. */
const search = defineCompleter(__filename, {
  compute(self, first, count, target) {
    if (count === 1) return (mark(first), first === target ? self.completeRoot(-target) : self.tryComplete());
    const half = count >> 1;
    self.setPendingCount(2);
    self.fork(search, first, half, target);
    self.fork(search, first + half, count - half, target);
    self.tryComplete();
  },
});

const rollCall = defineTask(
  __filename,
  (first) => (mark(first + currentWorker().index), currentWorker().index),
);

/** For a stream. `faulty` is the id that has the fault. */
function work(id, { faulty, fault, spin: microseconds }) {
  mark(id);
  spin(microseconds);
  if (id === faulty) misbehave({ fault, id });
}

const negate = {
  sync: defineTask(__filename, (id, job) => (work(id, job), -id)),
  async: defineTask(__filename, async (id, job) => (await timers.setImmediate(), work(id, job), -id)),
};

function* partsOf(id, job) {
  for (let part = 0; part < job.parts; part++) {
    if (part === job.parts >> 1) work(id, job);
    yield { id, part };
  }
}

const split = {
  sync: defineTask(__filename, partsOf),
  async: defineTask(__filename, async function* (id, job) {
    for (const part of partsOf(id, job)) yield part.part % 8 === 0 ? timers.setImmediate(part) : part;
  }),
};

/** Joins two adjacent spans of ids: associative, and wrong in any other order. */
const adjoin = defineTask(__filename, (left, right, job) => {
  assert.equal(left.end, right.start);
  work(right.start, job);
  return { start: left.start, end: right.end };
});

/** `sent` counts the values that have been handed over, in memory that outlasts the worker. */
const produce = {
  sync: defineTask(__filename, (queue, ids, sent, method) =>
    unlessRefused(() => ids.forEach((id) => (queue[`${method}Sync`](id), sent[0]++))),
  ),
  async: defineTask(__filename, async (queue, ids, sent, method) => {
    for (const id of ids) await queue[method](id).then(() => sent[0]++);
  }),
};

/** Marks each value that it gets, so one that is delivered twice shows. */
const consume = {
  sync: defineTask(__filename, (queue, count) =>
    unlessRefused(() => {
      for (; count > 0; count--) mark(queue.takeSync());
    }),
  ),
  async: defineTask(__filename, async (queue, count) => {
    for (; count > 0; count--) {
      const id = await queue.poll({ timeout: count % 3 });
      if (id !== undefined) mark(id);
    }
  }),
};

/** What the worker still holds, apart from this call. */
const leftovers = defineTask(__filename, () => {
  // A fork is the way in. This one can't be stolen, so nothing of it is left once it is cancelled.
  const handle = leftovers.fork(new Local());
  handle.cancel();
  const { scheduler } = handle.scope;
  return {
    scopes: scheduler.watched.size - 1,
    forks: scheduler.publisher.queuedCount + scheduler.publisher.stolen.size,
    shares: scheduler.worker.shares.buffers.size,
    args: scheduler.worker.args.announced.size,
    kept: scheduler.submissions.kept.size,
    generators: scheduler.submissions.generators.paused.size,
  };
});

module.exports = {
  PLANNED_EXIT,
  trees,
  argumentsFor,
  unwrap,
  search,
  rollCall,
  negate,
  split,
  adjoin,
  produce,
  consume,
  leftovers,
};
