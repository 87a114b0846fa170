import { forkJoinMap } from 'forkjoin-rx/rxjs';
import { from, Subject } from 'rxjs';
import { newGate, notes, range, tasks, until, warmPool, watch } from './support';

/* One value blocks its worker among many quick ones. Which of those wait for it? */

/** Sends each wave once the one before is through. `slow` is in the last, and blocks until only `most` others wait. */
async function heldBack(waves: number[], slow: number, most: number, timeOf = {}) {
  const [pool, gate, source] = [await warmPool(), newGate(), new Subject()];
  const args = [slow, gate.name, timeOf];
  const stream = watch(source.pipe(forkJoinMap(tasks.quickBut, { pool, args, ordered: false })));
  let sent = 0;
  for (const length of waves) {
    await until(() => stream.values.length === sent);
    for (const end = sent + length; sent < end; sent++) source.next(sent);
  }
  source.complete();
  await until(() => notes.includes(slow) && stream.values.length >= sent - 1 - most);
  const count = stream.values.length;
  await gate.open();
  await stream.ended;
  expect(stream.values.toSorted((a, b) => a - b)).toEqual(range(sent));
  return stream.values.slice(count).filter((value) => value !== slow);
}

test.each([
  ['first in a flood', [20_000], 0, 0],
  ['among 256', [256], 128, 0],
  ['among 1,000', [1000], 500, 9],
  ['in the middle of a flood', [20_000], 10_000, 127],
  ['last in a flood', [20_000], 19_999, 0],
  ['in a flood after a warm-up', [10_000, 10_000], 10_020, 127],
  ['in a burst after a warm-up', [10_000, 8], 10_002, 0],
])('a value that blocks %s holds back few others, or none', async (_, waves, slow, most) => {
  expect((await heldBack(waves, slow, most)).length).toBeLessThan(most + 1);
});

test('after one slow value, the next holds back none', async () => {
  expect(await heldBack([5000, 800], 5400, 0, { 4999: 60 })).toEqual([]);
});

test('results that took time to make do not wait for the value after them', async () => {
  const held = await heldBack([10_000], 5001, 127, { 5000: 2 });
  expect(held.filter((value) => value <= 5000)).toEqual([]);
});

test.each([200, 3000])('a value that awaits among %j holds back none', async (length) => {
  const [pool, gate] = [await warmPool(), newGate()];
  const args = [length / 2, gate.name];
  const stream = watch(from(range(length)).pipe(forkJoinMap(tasks.awaitAt, { pool, args, ordered: false })));
  await until(() => stream.values.length === length - 1);
  await gate.open();
  await stream.ended;
  expect(stream.values.at(-1)).toBe(length / 2);
});
