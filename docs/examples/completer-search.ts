// A search that stops early: of a trillion numbers, any one whose hash begins with four zeros will do.
//
//   npx ts-node docs/examples/completer-search.ts
import { createHash } from 'node:crypto';
import { commonPool, type Completer, defineCompleter, inForkJoinPool } from 'forkjoin-rx';

const LEAF = 1024;

function hashOf(candidate: number): string {
  return createHash('sha256').update(String(candidate)).digest('hex');
}

/** Gives `undefined` if there is no such number from `lo` up to `hi`. */
export const search = defineCompleter(__filename, {
  compute(self: Completer<number | undefined>, prefix: string, lo: number, hi: number) {
    while (hi - lo > LEAF) {
      const mid = Math.floor((lo + hi) / 2);
      self.addToPendingCount(1);
      self.fork(search, prefix, mid, hi);
      hi = mid;
    }
    for (let candidate = lo; candidate < hi; candidate++) {
      // Settles the root from any depth and any thread, and cancels every other node.
      if (hashOf(candidate).startsWith(prefix)) return self.completeRoot(candidate);
    }
    self.propagateCompletion();
  },
});

async function main(): Promise<void> {
  for (const limit of [1e4, 1e12]) {
    const found = await commonPool().invoke(search, '0000', 0, limit);
    console.log(`below ${limit}: ${found === undefined ? 'none' : `${found} has the hash ${hashOf(found)}`}`);
  }
}

if (!inForkJoinPool()) void main();
