/* What a server does to a pool over a long life: `node server-life.js NAME` runs one, and prints its peak memory and time. */
const assert = require('node:assert');
const { ForkJoinPool, LinkedTransferQueue, SharedTransferQueue } = require('forkjoin-rx');
const { forkJoinMap, pullFrom, transferTo } = require('forkjoin-rx/rxjs');
const rx = require('rxjs');
const { range, sumOf } = require('../streams');
const tasks = require('./server-tasks');

const newPool = () => new ForkJoinPool({ parallelism: 2 });
const pool = newPool();
const echo = () => forkJoinMap(tasks.echo, { pool });

async function repeat(count, action) {
  for (let done = 0; done < count; done++) await action(done);
}

const lives = {
  async '5,000 streams of one value at once'() {
    const each = (x) =>
      rx.of(x).pipe(
        echo(),
        rx.catchError(() => rx.EMPTY),
      );
    assert.equal(await sumOf(rx.range(0, 5000).pipe(rx.mergeMap(each))), 12_497_500);
  },

  async '6,000 silent streams beside a busy one'() {
    range(6000, () => new rx.Subject().pipe(echo()).subscribe());
    assert.equal(await sumOf(rx.range(0, 1e6).pipe(echo())), 499_999_500_000);
  },

  async 'one signal aborts 2,000 streams of 100 values'() {
    const controller = new AbortController();
    const lingering = forkJoinMap(tasks.linger, { pool, signal: controller.signal });
    const streams = range(2000, () => sumOf(rx.range(0, 100).pipe(lingering)));
    await pool.invoke(tasks.echo, 0);
    controller.abort();
    assert((await Promise.allSettled(streams)).every(({ status }) => status === 'rejected'));
    await pool.awaitQuiescence();
  },

  async 'one open job, 270,000 calls, then a stream of strings'() {
    const open = pool.submit(tasks.linger);
    await pool.invokeAll(
      tasks.echo,
      range(270_000, (index) => [index]),
    );
    const texts = pullFrom(range(200_000)).pipe(rx.map((index) => String(index).padEnd(500)));
    assert.equal(await sumOf(texts.pipe(echo()), (text) => text.length), 1e8);
    open.cancel();
  },

  '100 pools, each with 50 calls of 200 KB'() {
    const lists = range(50, () => ['x'.repeat(200_000)]);
    return repeat(100, async () => {
      const own = newPool();
      await own.invokeAll(tasks.echo, lists);
      await own.close();
    });
  },

  '2,000 shared queues, each filled with 512 KB'() {
    const element = new Uint8Array(512 << 10);
    return repeat(2000, async () => {
      const queue = new SharedTransferQueue();
      await queue.put(element);
      await pool.invoke((shared) => shared.poll().length, queue);
    });
  },

  async 'a task forks over 160 shared buffers of 8 MB'() {
    assert.equal(await pool.invoke(tasks.forkOverBuffers, 160, 8 << 20), 160 * (8 << 20));
  },

  '160 calls that each return a shared buffer of 8 MB': () =>
    repeat(160, () => pool.invoke(tasks.makeBuffer, 8 << 20)),

  '30,000 different inline functions': () =>
    repeat(30_000, async (index) => assert.equal(await pool.invoke(new Function(`return ${index}`)), index)),

  async 'switchMap drops 20,000 sources before a stalled transferTo'() {
    const batches = new rx.Subject();
    batches
      .pipe(
        rx.switchMap((rows) => pullFrom(rows)),
        transferTo(new LinkedTransferQueue()),
      )
      .subscribe();
    await repeat(20_000, () => batches.next(range(5000)));
  },
};

/** These take gigabytes, as any millions of promises would. */
const floods = {
  async 'invokeAll of 2^21 lists'() {
    const outcomes = await pool.invokeAll(tasks.echo, new Array(2 ** 21).fill([1]));
    assert(outcomes.every(({ value }) => value === 1));
  },

  async 'invokeAll of 2^22 lists, and shutdownNow'() {
    const outcomes = pool.invokeAll(tasks.echo, new Array(2 ** 22).fill([1]));
    pool.shutdownNow();
    assert((await outcomes).every(({ status }) => status === 'rejected'));
  },
};

module.exports = { lives: Object.keys(lives), floods: Object.keys(floods) };

if (require.main === module) {
  ({ ...lives, ...floods })[process.argv[2]]().then(() => {
    console.log(
      JSON.stringify({ megabytes: process.resourceUsage().maxRSS / 1024, elapsed: performance.now() }),
    );
    process.exit();
  });
}
