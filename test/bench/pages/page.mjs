/* global Worker */
import { wrap } from 'comlink';
import { forkJoinMap, pullFrom } from 'forkjoin-rx/rxjs';
import { WebWorkerExecutor } from 'forkjoin-rx/web';
import { from, lastValueFrom, mergeMap, reduce, takeUntil, timer } from 'rxjs';
import * as tasks from './tasks.mjs';

/** Enough that neither worker waits for a call. */
const COMLINK_CALLS = 256;

const pool = new WebWorkerExecutor({
  tasks,
  worker: () => new Worker('worker.js', { type: 'module' }),
  parallelism: 2,
});
const remotes = [0, 1].map(() => wrap(new Worker('comlink-worker.js')));

const range = (length) => Array.from({ length }, (_, index) => index);
const add = (sum, value) => sum + value;
const sumOf = (stream) => lastValueFrom(stream.pipe(reduce(add, 0)));

/** Gives the microseconds for each value, and the sum of the results. */
async function timed(count, run) {
  const values = range(count);
  const start = performance.now();
  const sum = await run(values);
  return { time: (1000 * (performance.now() - start)) / count, sum };
}

function* naturals() {
  for (let value = 0; ; value++) yield value;
}

globalThis.measures = {
  tiny: (count) => timed(count, (values) => sumOf(from(values).pipe(forkJoinMap(tasks.double, { pool })))),
  comlink: (count) =>
    timed(count, (values) =>
      sumOf(from(values).pipe(mergeMap((value) => remotes[value % 2](value), COMLINK_CALLS))),
    ),
  onWorkers: (count, rounds) =>
    timed(count, (values) => sumOf(from(values).pipe(forkJoinMap(tasks.churn, { pool, args: [rounds] })))),
  onPage: (count, rounds) =>
    timed(count, (values) => values.map((value) => tasks.churn(value, rounds)).reduce(add)),

  /** The longest that a message to the page itself had to wait, in milliseconds. No task can have been longer. */
  async longestWait(duration) {
    const { port1, port2 } = new MessageChannel();
    let [last, longest] = [performance.now(), 0];
    port1.onmessage = () => {
      longest = Math.max(longest, performance.now() - last);
      last = performance.now();
      port2.postMessage(0);
    };
    port2.postMessage(0);
    const sum = await sumOf(
      pullFrom(naturals()).pipe(forkJoinMap(tasks.double, { pool }), takeUntil(timer(duration))),
    );
    port1.close();
    return { time: Math.max(longest, performance.now() - last), sum };
  },
};
