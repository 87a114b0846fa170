import { collect, range } from '../pool/support';
import { newGates, passAsync } from '../support/gates';
import { newPool } from '../support/pools';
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

test("a job's abort listener does not run in the store of the task that noticed the cancellation", async () => {
  const pool = newPool({ parallelism: 1 });
  const gates = newGates();
  const listener = pool.submit(tasks.listen, [gates]);
  const checker = pool.invoke(tasks.checkAs, 'ada', gates);
  await passAsync(gates, 1);
  listener.cancel();
  expect(await checker).toEqual(['nobody', 'ada']);
});
