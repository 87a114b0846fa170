const { forkJoinMap } = require('forkjoin-rx/rxjs');
const { from, mergeMap, of, range: rangeOf, Subject } = require('rxjs');
const { freshProcess, newPool } = require('../contenders');
const { faster, medians, timing, within } = require('../measure');
const { range, sumOf } = require('../streams');
const tasks = require('../workers/server-tasks');

const counting = (count, run) => timing(count, (count * (count - 1)) / 2, () => run(count));

const oneAtATime = (call) =>
  counting(20_000, async (count) => {
    let sum = 0;
    for (let value = 0; value < count; value++) sum += await call(value);
    return sum;
  });

const allAtOnce = (call) => counting(10_000, (count) => sumOf(rangeOf(0, count).pipe(mergeMap(call))));

/** The same pool is measured with and without the idle streams, which `open` gives a way to close. */
async function besideIdle(pool, what, open) {
  const values = range(300_000);
  const measures = {
    stream: counting(values.length, () => sumOf(from(values).pipe(forkJoinMap(tasks.echo, { pool })))),
    call: oneAtATime((value) => pool.invoke(tasks.echo, value)),
  };
  const crowded = (measure) => async () => {
    const closers = await Promise.all(range(10_000, open));
    // Opening them has left work for the collector, which is not what this row is about.
    await measure();
    const time = await measure();
    await Promise.all(closers.map((close) => close()));
    await pool.awaitQuiescence();
    await measure();
    return time;
  };
  const time = await medians({
    ...measures,
    crowdedStream: crowded(measures.stream),
    crowdedCall: crowded(measures.call),
  });
  return [
    within(`a busy stream beside 10,000 ${what}, against none`, time.crowdedStream, time.stream, 1.1),
    within(`a lone call beside 10,000 ${what}, against none`, time.crowdedCall, time.call, 1.1),
  ];
}

exports.run = async () => {
  const pool = newPool();
  const invoke = (value) => pool.invoke(tasks.echo, value);
  const stream = (value) => of(value).pipe(forkJoinMap(tasks.echo, { pool }));
  const time = await medians({
    invoke: oneAtATime(invoke),
    stream: oneAtATime((value) => new Promise((next, error) => stream(value).subscribe({ next, error }))),
    invokes: allAtOnce(invoke),
    streams: allAtOnce(stream),
    // What RxJS itself charges for a stream in place of a promise.
    wrapped: allAtOnce((value) => of(value).pipe(mergeMap(invoke))),
  });
  return [
    within('a stream of one value, against invoke: one at a time', time.stream, time.invoke, 2),
    within('a stream of one value, against invoke: 10,000 at once', time.streams, time.invokes, 2),
    faster('the same, against a stream of mergeMap(invoke)', time.streams, time.wrapped),
    within('the memory of a silent stream, against 4 KB', freshProcess('silent-streams') / 1024, 4, 1, 'KB'),
    ...(await besideIdle(pool, 'silent streams', () => {
      const subscription = new Subject().pipe(forkJoinMap(tasks.echo, { pool })).subscribe();
      return () => subscription.unsubscribe();
    })),
    ...(await besideIdle(pool, 'paused generators', async () => {
      const iterator = pool.stream(tasks.naturals, [], { highWaterMark: 1 });
      await iterator.next();
      return () => iterator.return();
    })),
  ];
};
