import { collect, range } from '../pool/support';
import { newGates, open, passAsync } from '../support/gates';
import { newPool } from '../support/pools';
import * as entersOnLoad from './fixtures/enters-on-load';
import * as tasks from './fixtures/stores';

test.each(Object.keys(tasks.ways))('no job sees the store of another that used %s', async (way) => {
  const pool = newPool();
  const names = range(300).map((index) => `user ${index}`);
  const expected = names.map((name) => ['nobody', name]);
  const [streamed, called, strangers] = await Promise.all([
    collect(pool.map(names, tasks.ways[way])),
    Promise.all(names.map((name) => pool.invoke(tasks.ways[way], name))),
    Promise.all(names.map(() => pool.invoke(tasks.user))),
  ]);
  expect([streamed, called, new Set(strangers)]).toEqual([expected, expected, new Set(['nobody'])]);
  expect(await pool.broadcast(tasks.user)).toEqual(['nobody', 'nobody']);
});

test.each(Object.keys(tasks.afterwards))('no job sees a store that was entered by %s', async (way) => {
  const pool = newPool();
  const names = range(300).map(String);
  await collect(pool.map(names, tasks.afterwards[way], { settled: true }));
  await Promise.allSettled(names.map((name) => pool.invoke(tasks.afterwards[way], name)));
  expect((await pool.broadcast(tasks.usersSeen)).flat()).toEqual(Array(600).fill('nobody'));
});

test("a getter does not see the store of another job's, when stolen forks end both", async () => {
  const pool = newPool();
  await pool.broadcast(tasks.user);
  const gates = newGates(13);
  const jobs = [];
  for (let index = 1; index < gates.length; index++) {
    jobs.push(pool.invoke(tasks.endsWithFork, gates, index));
    await passAsync(gates, index);
  }
  open(gates, 0);
  expect(await Promise.all(jobs)).toEqual(Array(12).fill({ user: 'nobody' }));
  expect(pool.stats().stealCount).toBeGreaterThan(0);
});

test('jobs that were suspended before any store was entered keep theirs apart', async () => {
  const pool = newPool({ parallelism: 1 });
  const jobs = ['ada', 'bob'].map((name) => pool.invoke(tasks.awaitThenEnter, name));
  await pool.invoke(tasks.release);
  expect(await Promise.all(jobs)).toEqual([
    ['nobody', 'ada', 'ada'],
    ['nobody', 'bob', 'bob'],
  ]);
});

test("no job sees a store that a module's top level or onStart has entered", async () => {
  const pool = newPool({ parallelism: 1, onStart: tasks.enterAtStart });
  const suspended = pool.invoke(tasks.awaitThenEnter, 'ada');
  expect(await pool.invoke(entersOnLoad.user)).toBe('nobody');
  await pool.invoke(tasks.release);
  expect(await suspended).toEqual(['nobody', 'ada', 'ada']);
});

test("a job's abort listener does not run in the store of the task that noticed the cancellation", async () => {
  const pool = newPool({ parallelism: 1 });
  const gates = newGates();
  const listener = pool.submit(tasks.listen, [gates]);
  const checker = pool.invoke(tasks.checkAs, 'ada', gates);
  await passAsync(gates, 1);
  listener.cancel();
  expect(await checker).toEqual(['nobody', 'ada']);
});
