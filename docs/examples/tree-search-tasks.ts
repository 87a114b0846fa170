import { hash } from 'node:crypto';
import { defineTask } from 'forkjoin-rx';

/** Two trees of the Unbalanced Tree Search benchmark. `branching` is a node's expected number of children. */
export const TREES = {
  small: { seed: 0, nodes: 1732, branching: (height: number) => 4 * (1 - height / 6) },
  T1: { seed: 19, nodes: 4_130_071, branching: (height: number) => (height < 10 ? 4 : 0) },
};

export type TreeName = keyof typeof TREES;

const MOST_CHILDREN = 100;

/** A node is a hash of its parent and its place, so nobody can tell how large a subtree is without visiting it. */
function childOf(parent: Buffer, index: number): Buffer {
  const input = Buffer.allocUnsafe(parent.length + 4);
  parent.copy(input);
  input.writeInt32BE(index, parent.length);
  return hash('sha1', input, 'buffer');
}

export function rootOf(tree: TreeName): Buffer {
  return childOf(Buffer.alloc(16), TREES[tree].seed);
}

/** Drawn from a geometric distribution, with the node's last four bytes as the random number. */
function childCount(node: Buffer, branching: number): number {
  if (branching <= 0) return 0;
  const uniform = (node.readUInt32BE(16) & 0x7fffffff) / 2 ** 31;
  return Math.min(MOST_CHILDREN, Math.floor(Math.log(1 - uniform) / Math.log(1 - 1 / (1 + branching))));
}

/** Forks at every node, with no threshold: stealing alone balances the load. */
export const countNodes = defineTask(__filename, (tree: TreeName, node: Buffer, height: number): number => {
  const forks = [];
  for (let index = childCount(node, TREES[tree].branching(height)) - 1; index >= 0; index--) {
    forks.push(countNodes.fork(tree, childOf(node, index), height + 1));
  }
  // Newest first, which is the cheapest order to join in.
  return forks.reduceRight((count, fork) => count + fork.join(), 1);
});
