// Unbalanced Tree Search: counts the nodes of a tree whose shape can't be foreseen, a test of load balancing.
//
//   npx ts-node docs/examples/tree-search.ts [T1|small]
import { ForkJoinPool } from 'forkjoin-rx';
import { countNodes, rootOf, type TreeName, TREES } from './tree-search-tasks';

async function main(tree: TreeName): Promise<void> {
  const pool = new ForkJoinPool();
  const start = performance.now();
  const nodes = await pool.invoke(countNodes, tree, rootOf(tree), 0);
  const time = Math.round(performance.now() - start);
  console.log(`${tree}: ${nodes} nodes (the published count is ${TREES[tree].nodes})`);
  console.log(`${time} ms on ${pool.parallelism} workers, with ${pool.stats().stealCount} steals`);
  await pool.close();
}

const name = process.argv[2] ?? 'T1';
if (Object.hasOwn(TREES, name)) {
  void main(name as TreeName);
} else {
  console.error(`There is no tree "${name}". The trees are ${Object.keys(TREES).join(' and ')}.`);
  process.exitCode = 1;
}
