import { forkJoinMap } from 'forkjoin-rx/rxjs';
import { lastValueFrom, of } from 'rxjs';
import { failureOf } from '../support/pools';
import { Circle, idOf, makeReceipt, weighStolen, widthOf } from './fixtures/instances';
import { sharedPool } from './support';

const pool = sharedPool({ parallelism: 2 });

class Tally extends Map {
  bump() {}
}

class Refund extends Error {
  retry() {}
}

test.each<[string, () => PromiseLike<unknown>]>([
  ['Circle arrives without "describe"', () => pool.invoke((shape) => shape.describe(), new Circle())],
  ['Circle arrives without "Symbol.iterator"', () => pool.invoke((shape) => [...shape], new Circle())],
  ['Circle arrives without "bounds"', () => pool.invoke(widthOf, new Circle())],
  ['a class arrives without its private members', () => pool.invoke(idOf, new Circle())],
  ['Refund arrives without "retry"', () => pool.invoke(async ([error]) => error.retry(), [new Refund()])],
  [
    'Tally arrives without "bump"',
    () => lastValueFrom(of(1).pipe(forkJoinMap((_, tally) => tally.bump(), { pool, args: [new Tally()] }))),
  ],
  [
    'Receipt arrives without "total"',
    () =>
      lastValueFrom(
        of(1).pipe(
          forkJoinMap(makeReceipt, { pool }),
          forkJoinMap((receipt) => receipt.total(), { pool }),
        ),
      ),
  ],
])("the task's TypeError says that an instance of %s", async (text, start) => {
  const error = await failureOf(start());
  expect(error).toBeInstanceOf(TypeError);
  expect(error.message).toContain(`An instance of ${text}: it crosses threads as a plain object`);
  expect(error.stack).toContain(error.message);
});

test("so does that of a task which uses a stolen fork's result", async () => {
  const { stealCount } = pool.stats();
  // The thief's word of the class may reach the caller a moment after the first such error.
  await failureOf(pool.invoke(weighStolen));
  expect((await failureOf(pool.invoke(weighStolen))).message).toContain('Loot arrives without "weigh"');
  expect(pool.stats().stealCount).toBe(stealCount + 2);
});

test.each([
  ['shape.paint is not a function', (shape) => shape.paint()],
  ["Cannot read properties of undefined (reading 'width')", (shape) => shape.frame.width],
])('a mistake of the task keeps its message: %s', async (message, task) => {
  expect((await failureOf(pool.invoke(task, new Circle()))).message).toBe(message);
});
