/** Pipelines of random sources, steps and ends, each checked against a plain loop. */
const assert = require('node:assert/strict');
const { allOf, counting, parallel, toList } = require('forkjoin-rx/parallel');
const { forkJoinPipe } = require('forkjoin-rx/rxjs');
const { from, takeWhile } = require('rxjs');
const { Excuses } = require('./excuses');
const { checkEmitted, Stream } = require('./streams');
const { negate } = require('./tasks');

function sharedCopyOf(numbers) {
  const copy = new Float64Array(new SharedArrayBuffer(8 * numbers.length));
  copy.set(numbers);
  return copy;
}

const SOURCES = [
  (ids) => parallel.range(ids[0], ids.at(-1) + 1),
  (ids) => parallel(ids),
  (ids) => parallel(Float64Array.from(ids)),
  (ids) => parallel(sharedCopyOf(ids)),
  (ids) => parallel(ids.values()),
];

/** Each has the same effect on a pipeline as on an array. */
const STEPS = [
  (values) => values.map((value) => value + 1),
  (values) => values.filter((value) => value % 3 !== 0),
  (values) => values.flatMap((value) => (value % 2 === 0 ? [] : [value, value + 0.5])),
  (values) => (Array.isArray(values) ? values : values.batch(7).flatMap((batch) => batch)),
];

const LIST = {
  create: () => [],
  add: (list, value) => (list.push(value), list),
  merge: (left, right) => left.concat(right),
};

/** Each gives the values, by way of an accumulator or an array. */
const ENDS = [
  (values) => values.toArray(),
  (values) => values.collect(LIST),
  (values) => values.collect(allOf({ list: toList(), count: counting() })).then(({ list }) => list),
  (values) => values.map((value) => [value]).reduce((left, right) => (left.push(...right), left), []),
];

async function pipeline(round, random) {
  const stream = new Stream(round, random, random.pick(1, 10, 100, 500, 500, 6000));
  const { ids, job, excuses } = stream;
  const { pool, signal, concurrency } = stream.options;
  const task = negate[ids.length <= 500 ? random.pick('sync', 'sync', 'async') : 'sync'];
  const steps = Array.from({ length: random.below(3) }, () => random.pick(...STEPS));
  const skipped = [];
  const onFailure = random.oneIn(3) ? (error, id) => skipped.push([error.plannedBy, id]) : undefined;
  const options = { pool, signal, concurrency, onFailure };
  excuses.hasTimeout = false;
  if (onFailure) excuses.throwers = [];

  const rest = (values) => steps.reduce((result, step) => step(result), values);
  const isSkipping = onFailure !== undefined && job.fault === 'throw';
  const passing = ids.filter(
    (id) => job.fault === undefined || (isSkipping ? id !== job.faulty : id < job.faulty),
  );
  const most = random.oneIn(5) ? 1 + random.below(ids.length) : Infinity;
  const expected = rest(passing.map((id) => -id)).slice(0, most);
  const build = (source) => {
    const values = rest(source.map(task, job));
    return most === Infinity ? values : values.take(most);
  };

  const isWhole = await consume(stream, build, options);
  checkEmitted(stream.emitted, expected, { isOrdered: true, isWhole });
  round.count('pipelines');
  if (!isWhole || expected.length === most) return;
  assert.ok(isSkipping || job.fault === undefined, 'The pipeline ended well despite a fault.');
  assert.deepEqual(skipped, isSkipping ? [[job.faulty, job.faulty]] : []);
}

/** Gives whether the run went to its end. */
function consume(stream, build, options) {
  const { ids, random } = stream;
  if (random.oneIn(5)) {
    const isWanted = takeWhile((value) => stream.take(value), true);
    return stream.finish(
      from(ids)
        .pipe(forkJoinPipe(build, options), isWanted)
        .forEach(() => {}),
    );
  }
  const values = build(
    random
      .pick(...SOURCES)(ids)
      .with(options),
  );
  if (random.oneIn(3)) return stream.iterate(() => values);
  stream.wanted = Infinity;
  return stream.finish(
    random
      .pick(...ENDS)(values)
      .then((all) => (stream.emitted = all)),
  );
}

/** A sort that fails leaves the array as it was. */
async function sort(round, random) {
  const before = Int32Array.from({ length: random.pick(10, 20_000) }, () => random.below(1e6) - 5e5);
  const array = before.slice();
  const excuses = new Excuses(round);
  const signal = random.oneIn(8) ? excuses.abortAfter(random.below(5)) : undefined;
  await round.settle(
    parallel.sort(array, { pool: round.pool, signal }),
    excuses,
    () => before.sort(),
    'sort',
  );
  assert.deepEqual(array, before);
}

module.exports = { pipeline, sort };
