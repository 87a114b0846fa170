/** Streams, through `pool.map`, `pool.stream` and both sets of operators. */
const assert = require('node:assert/strict');
const timers = require('node:timers/promises');
const ix = require('forkjoin-rx/ix');
const rx = require('forkjoin-rx/rxjs');
const { from, takeWhile } = require('rxjs');
const { checkCrashCount, checkTree, throwersOf } = require('./calls');
const { Excuses } = require('./excuses');
const { planTree } = require('./plans');
const { newIds } = require('./tally');
const { adjoin, negate, split, trees, unwrap } = require('./tasks');

/** A stream over `count` new ids, with random options, and perhaps a fault or an early end. */
class Stream {
  constructor(round, random, count) {
    Object.assign(this, { round, random });
    const first = newIds(count);
    this.ids = Array.from({ length: count }, (_, index) => first + index);
    this.excuses = new Excuses(round);
    this.job = { spin: count > 500 ? 0 : random.pick(0, 0, 20, 100) };
    if (random.oneIn(5)) {
      this.job.fault = round.isDeadly && random.oneIn(10) ? 'exit' : 'throw';
      this.job.faulty = first + random.below(count);
      this.excuses.throwers = [this.job.faulty];
    }
    this.options = { pool: round.pool, args: [this.job] };
    if (random.oneIn(2)) this.options.concurrency = random.pick(1, 2, 3, 16);
    if (count <= 500 && random.oneIn(2)) this.options.highWaterMark = random.pick(2, 7, 64);
    if (random.oneIn(8)) this.options.signal = this.excuses.abortAfter(random.below(20));
    if (random.oneIn(8)) this.options.timeout = random.pick(2, 50_000);
    this.excuses.hasTimeout = this.options.timeout === 2;
    this.wanted = random.oneIn(6) ? 1 + random.below(count) : Infinity;
  }

  /** Gives whether the stream went to its end. */
  async through(operator, source, task, ...rest) {
    const { options, random } = this;
    if (random.oneIn(2)) return this.iterate(() => ix[operator](task, ...rest, options)(ix.pullFrom(source)));
    const input = random.oneIn(2) ? from(source) : rx.pullFrom(source);
    const output = input.pipe(
      rx[operator](task, ...rest, options),
      takeWhile((value) => this.take(value), true),
    );
    return this.finish(output.forEach(() => {}));
  }

  iterate(open) {
    const pauseEvery = this.random.pick(Infinity, 10, 100);
    const consume = async () => {
      for await (const value of open()) {
        if (!this.take(value)) return;
        if (this.emitted.length % pauseEvery === 0) await timers.setImmediate();
      }
    };
    return this.finish(consume());
  }

  emitted = [];

  take(value) {
    return this.emitted.push(value) < this.wanted;
  }

  async finish(consumption) {
    let isWhole = false;
    const description = { ...this.options, pool: undefined, count: this.ids.length };
    await this.round.settle(
      consumption,
      this.excuses,
      () => (isWhole = this.emitted.length < this.wanted),
      description,
    );
    this.round.count('values', this.emitted.length);
    // A pool that shuts down refuses the rest of the source, with an error.
    return isWhole;
  }
}

/** What was emitted is all of what was expected if the stream is whole, and otherwise a part with no repeat. */
function checkEmitted(emitted, expected, { isOrdered, isWhole }) {
  if (isWhole) assert.equal(emitted.length, expected.length, 'Values were lost.');
  if (isOrdered) return assert.deepEqual(emitted, expected.slice(0, emitted.length));
  const left = new Set(expected);
  for (const value of emitted) assert.ok(left.delete(value), `${value} is wrong, or came twice.`);
}

async function map(round, random) {
  const stream = new Stream(round, random, random.pick(1, 10, 100, 500, 500, 6000));
  const { excuses, ids, job, options } = stream;
  const kind = ids.length <= 500 ? random.pick('sync', 'async') : 'sync';
  const [isOrdered, isSettled] = [random.oneIn(2), random.oneIn(2)];
  Object.assign(options, { ordered: isOrdered, settled: isSettled });
  const { pool, ...ownOptions } = options;
  const isWhole = await (random.oneIn(3)
    ? stream.iterate(() => pool.map(ids, negate[kind], ownOptions))
    : stream.through('forkJoinMap', ids, negate[kind]));
  const outcomes = isSettled ? stream.emitted : stream.emitted.map((value) => ({ value }));
  const failures = outcomes.filter(({ status }) => status === 'rejected').map(({ reason }) => reason);
  for (const failure of failures) excuses.check(failure);
  if (kind === 'sync') checkCrashCount(failures, excuses);
  assert.ok(!outcomes.some(({ value }) => value === -job.faulty), 'A faulty value gave a result.');
  if (isWhole) assert.equal(outcomes.length, ids.length, 'Values were lost.');
  const results = outcomes.flatMap(({ status, value }, index) =>
    status !== 'rejected' ? [-value] : isOrdered ? [ids[index]] : [],
  );
  checkEmitted(results, ids, { isOrdered, isWhole: false });
}

async function mapTrees(round, random) {
  const stream = new Stream(round, random, 1 + random.below(12));
  const kind = random.pick('sync', 'async', 'completer');
  const faults = random.oneIn(5) ? ['throw'] : [];
  const plans = stream.ids.map(() => planTree(random, { depth: random.below(3), kind, faults }));
  stream.excuses.throwers = plans.flatMap(throwersOf);
  stream.options.args = [];
  const isWhole = await stream.through('forkJoinMap', plans, trees[kind]);
  if (isWhole) assert.equal(stream.emitted.length, plans.length, 'Values were lost.');
  stream.emitted.forEach((result, index) => checkTree(plans[index], unwrap(result)));
}

async function flatMap(round, random) {
  const stream = new Stream(round, random, random.pick(1, 1, 5, 30));
  const { ids, job, options } = stream;
  const task = split[random.pick('sync', 'async')];
  const isOrdered = (options.ordered = random.oneIn(2));
  job.parts = random.pick(1, 4, 40);
  const { highWaterMark, signal } = options;
  const isWhole = await (ids.length === 1
    ? stream.iterate(() => round.pool.stream(task, [ids[0], job], { highWaterMark, signal }))
    : stream.through('forkJoinFlatMap', ids, task));
  assert.ok(!isWhole || job.fault === undefined, 'The stream ended well despite a fault.');
  const expected = ids.flatMap((id) => Array.from({ length: job.parts }, (_, part) => `${id}.${part}`));
  checkEmitted(
    stream.emitted.map(({ id, part }) => `${id}.${part}`),
    expected,
    { isOrdered, isWhole },
  );
}

async function reduce(round, random) {
  const stream = new Stream(round, random, random.pick(1, 10, 300, 3000));
  const { ids, job } = stream;
  const spans = ids.map((id) => ({ start: id, end: id + 1 }));
  if (!(await stream.through('forkJoinReduce', spans, adjoin, { start: 0, end: ids[0] }))) return;
  assert.equal(job.fault, undefined, 'The stream ended well despite a fault.');
  assert.deepEqual(stream.emitted, [{ start: 0, end: ids.at(-1) + 1 }]);
}

module.exports = { Stream, checkEmitted, map, mapTrees, flatMap, reduce };
