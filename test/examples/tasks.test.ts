import { join } from 'node:path';
import { mergeSort, sharedFloats } from '../../docs/examples/merge-sort-tasks';
import { countNodes, rootOf } from '../../docs/examples/tree-search-tasks';
import { newPool } from '../support/pools';
import { runNode } from '../support/programs';

function runExample(name: string, ...args: string[]) {
  const command = [require.resolve('ts-node/dist/bin.js'), `docs/examples/${name}.ts`, ...args];
  return runNode(command, { cwd: join(__dirname, '../..') });
}

test.each([
  ['tree-search', ['small'], /^small: 1732 nodes/],
  ['merge-sort', ['50000'], /^sorted 50000 numbers/],
  ['completer-for-each', [], /add up to 333338333350000\n/],
  ['completer-map-reduce', [], /^e = 2\.71828182845904523536028747135266249775724709369995\n/],
  ['completer-search', [], /^below 10000: none\nbelow 1000000000000: \d+ has the hash 0000/],
  ['completer-trigger', [], /^190000 characters in \d+ bytes, intact/],
])('the example %s gives the right answer, and exits by itself', async (name, args, output) => {
  expect(await runExample(name, ...args)).toEqual({
    code: 0,
    stdout: expect.stringMatching(output),
    stderr: '',
  });
});

test('Unbalanced Tree Search gives 1,732 nodes outside a pool', () => {
  expect(countNodes('small', rootOf('small'), 0)).toBe(1732);
});

test('both fork/join examples pass checkIsolation, and the sort agrees with the built-in one', async () => {
  const pool = newPool({ checkIsolation: true });
  expect(await pool.invoke(countNodes, 'small', rootOf('small'), 0)).toBe(1732);

  const awkward = [NaN, 0, -0, Infinity, -Infinity];
  const values = Float64Array.from({ length: 20_001 }, (_, index) => awkward[index % 7] ?? Math.sin(index));
  const data = sharedFloats(values.length);
  data.set(values);
  await pool.invoke(mergeSort, data);
  await expect(pool.invoke(mergeSort, values)).rejects.toThrow('SharedArrayBuffer');
  expect([...data]).toEqual([...values.sort()]);
});
