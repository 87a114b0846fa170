// Sorts a shared Float64Array in place, and checks the result against the built-in sort.
//
//   npx ts-node docs/examples/merge-sort.ts [LENGTH]
import { deepStrictEqual } from 'node:assert';
import { ForkJoinPool } from 'forkjoin-rx';
import { mergeSort, sharedFloats } from './merge-sort-tasks';

async function timed(action: () => unknown): Promise<string> {
  const start = performance.now();
  await action();
  return `${Math.round(performance.now() - start)} ms`;
}

async function main(length: number): Promise<void> {
  const expected = Float64Array.from({ length }, () => Math.random());
  const data = sharedFloats(length);
  data.set(expected);

  const pool = new ForkJoinPool();
  // Starts the workers and loads the tasks, so that the clock sees only the sort.
  await pool.broadcast(mergeSort, sharedFloats(0));
  const inPool = await timed(() => pool.invoke(mergeSort, data));
  const alone = await timed(() => expected.sort());
  await pool.close();

  deepStrictEqual(data, expected);
  console.log(
    `sorted ${length} numbers: ${inPool} on ${pool.parallelism} workers, ${alone} with the built-in sort`,
  );
}

const length = Number(process.argv[2] ?? 10_000_000);
if (Number.isInteger(length) && length >= 0) {
  void main(length);
} else {
  console.error(`LENGTH must be a whole number, but it is "${process.argv[2]}".`);
  process.exitCode = 1;
}
