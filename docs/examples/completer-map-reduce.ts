// Map-reduce with an operation that isn't commutative: the product of matrices, which expands a continued fraction.
//
//   npx ts-node docs/examples/completer-map-reduce.ts
import { commonPool, type Completer, defineCompleter, inForkJoinPool } from 'forkjoin-rx';

/** Two by two, row by row. */
type Matrix = readonly [bigint, bigint, bigint, bigint];

function multiply([a, b, c, d]: Matrix, [e, f, g, h]: Matrix): Matrix {
  return [a * e + b * g, a * f + b * h, c * e + d * g, c * f + d * h];
}

/** The continued fraction of e is 2; 1, 2, 1, 1, 4, 1, 1, 6, and so on. */
function termOfE(index: number): bigint {
  if (index === 0) return 2n;
  return BigInt(index % 3 === 2 ? (2 * (index + 1)) / 3 : 1);
}

export const product = defineCompleter(__filename, {
  compute(self: Completer<Matrix>, lo: number, hi: number) {
    if (hi - lo === 1) return self.complete([termOfE(lo), 1n, 1n, 0n]);
    const mid = (lo + hi) >>> 1;
    self.setPendingCount(2);
    self.fork(product, lo, mid);
    self.fork(product, mid, hi);
    self.tryComplete();
  },
  // The results are in fork order, whichever child finished first.
  onCompletion: (self, [left, right]) => multiply(left, right),
});

async function main(terms: number): Promise<void> {
  const [numerator, , denominator] = await commonPool().invoke(product, 0, terms);
  const digits = String((numerator * 10n ** 50n) / denominator);
  console.log(`e = ${digits[0]}.${digits.slice(1)}`);
}

if (!inForkJoinPool()) void main(10_000);
