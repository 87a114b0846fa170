import { forkJoinMap } from 'forkjoin-rx/rxjs';
import { Subject } from 'rxjs';
import { newGates } from '../support/gates';
import { failureOf, newPool, until } from '../support/pools';
import * as tasks from './fixtures/tasks';
import { collect, occupy, range } from './support';

const { Gate } = tasks;

describe('a hook that runs in the middle of the pool', () => {
  test('may submit and cancel, and every job gets its own outcome once', async () => {
    const jobs = [];
    const counts = newGates(6000);
    let heard = 0;
    const submit = () =>
      jobs.length < counts.length && jobs.push(pool.submit(tasks.tally, [jobs.length, counts]));
    const pool = newPool({
      afterExecute() {
        const turn = ++heard;
        submit();
        if (turn % 3 === 0) jobs[(turn * 7) % jobs.length].cancel();
        if (turn % 5 === 0) jobs.at(-1).cancel();
        submit();
      },
    });
    submit();
    await until(() => jobs.length === counts.length && pool.isQuiescent);
    const completed = jobs.filter((job) => !job.isCancelled);
    expect(await Promise.all(completed)).toEqual(range(jobs.length).filter((n) => !jobs[n].isCancelled));
    expect(counts.every((count) => count <= 1)).toBe(true);
    expect([heard, pool.stats().completedCount]).toEqual([jobs.length, completed.length]);
  });

  test('may resubmit the jobs of a crashed worker while the others are still to be rejected', async () => {
    const retries = [];
    const afterExecute = ({ reason }) => reason && retries.push(pool.submit(tasks.echo, [retries.length]));
    const pool = newPool({ parallelism: 1, afterExecute });
    const lost = [...range(3).map(() => pool.submit(tasks.hang, [newGates()])), pool.submit(tasks.exit, [1])];
    for (const job of lost) expect((await failureOf(job)).code).toBe('ERR_WORKER_CRASH');
    expect(await Promise.all(retries)).toEqual(range(4));
  });

  test.each(['shutdown', 'shutdownNow'])(
    'may call %s as the last worker dies, and none replaces it',
    async (method) => {
      const pool = newPool({ parallelism: 1, afterExecute: () => pool[method]() });
      await failureOf(pool.invoke(tasks.exit, 1));
      await pool.awaitTermination();
      expect(pool.stats().poolSize).toBe(0);
    },
  );

  test('may call shutdownNow among unread results', async () => {
    let heard = 0;
    const pool = newPool({ afterExecute: () => ++heard === 50 && pool.shutdownNow() });
    const jobs = range(5000).map((n) => pool.submit(tasks.echo, [n]));
    await pool.awaitTermination();
    expect([heard, jobs.filter((job) => job.isCancelled).length]).toEqual([5000, 4950]);
  });

  test('may submit under another signal while one aborts', async () => {
    const [first, second] = [new AbortController(), new AbortController()];
    const later = [];
    const afterExecute = ({ reason }) =>
      reason && later.push(pool.submit(tasks.echo, [later.length], { signal: second.signal }));
    const pool = newPool({ afterExecute });
    range(10).forEach(() => pool.submit(tasks.untilAborted, [newGates()], { signal: first.signal }));
    first.abort();
    expect(await Promise.all(later)).toEqual(range(10));
  });
});

test('a subscriber may end its stream and start the next, which gets the same ring', async () => {
  const pool = newPool();
  const firsts = [];
  const start = (round) => {
    const source = new Subject();
    const subscription = source.pipe(forkJoinMap(tasks.echo, { pool })).subscribe((value) => {
      firsts.push(value);
      subscription.unsubscribe();
      if (round < 199) start(round + 1);
    });
    for (const offset of range(20)) source.next(round + offset * 1000);
  };
  start(0);
  await until(() => firsts.length === 200 && pool.isQuiescent);
  expect(firsts).toEqual(range(200));
});

describe('a getter that runs while its value is copied', () => {
  const whenRead = (action) => ({
    get field() {
      action();
      return 1;
    },
  });

  test('may submit', async () => {
    const pool = newPool();
    let inner;
    const outer = pool.invoke(tasks.echo, [
      'before',
      whenRead(() => (inner = pool.invoke(tasks.echo, ['inner']))),
    ]);
    expect([await outer, await inner]).toEqual([['before', { field: 1 }], ['inner']]);
  });

  test('may abort its job', async () => {
    const pool = newPool({ parallelism: 1 });
    const { release } = await occupy(pool);
    const controller = new AbortController();
    const gates = newGates();
    const job = pool.submit(tasks.count, [gates, whenRead(() => controller.abort())], {
      signal: controller.signal,
    });
    release();
    await pool.awaitQuiescence();
    expect([job.isCancelled, gates[Gate.Ran]]).toEqual([true, 0]);
  });

  test.each(['invoke', 'broadcast'])('may stop the pool during %s', async (method) => {
    const pool = newPool();
    const error = await failureOf(
      pool[method](
        tasks.echo,
        whenRead(() => pool.shutdownNow()),
      ),
    );
    await pool.awaitTermination();
    expect([error.message, pool.stats().poolSize]).toEqual([expect.stringContaining('shut down'), 0]);
  });

  test('may end its stream', async () => {
    const pool = newPool();
    const source = new Subject();
    const subscription = source.pipe(forkJoinMap(tasks.echo, { pool })).subscribe();
    source.next(whenRead(() => subscription.unsubscribe()));
    expect(await collect(pool.map([1, 2], tasks.echo))).toEqual([1, 2]);
    expect(await pool.awaitQuiescence()).toBe(true);
  });
});
