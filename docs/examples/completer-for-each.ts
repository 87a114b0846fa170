// For-each over a shared array. No node has a result, so none needs an onCompletion.
//
//   npx ts-node docs/examples/completer-for-each.ts
import { commonPool, type Completer, defineCompleter, inForkJoinPool } from 'forkjoin-rx';

const LEAF = 1024;

export const squareAll = defineCompleter(__filename, {
  compute(self: Completer<void>, data: Float64Array, lo: number, hi: number) {
    // Each turn gives away the upper half, and this node does what is left.
    while (hi - lo > LEAF) {
      const mid = (lo + hi) >>> 1;
      self.addToPendingCount(1);
      self.fork(squareAll, data, mid, hi);
      hi = mid;
    }
    for (let index = lo; index < hi; index++) data[index] **= 2;
    self.propagateCompletion();
  },
});

async function main(length: number): Promise<void> {
  const data = new Float64Array(new SharedArrayBuffer(length * Float64Array.BYTES_PER_ELEMENT));
  for (let index = 0; index < length; index++) data[index] = index + 1;
  await commonPool().invoke(squareAll, data, 0, length);
  console.log(`the squares of 1 to ${length} add up to ${data.reduce((sum, square) => sum + square)}`);
}

if (!inForkJoinPool()) void main(100_000);
