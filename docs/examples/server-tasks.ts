import { defineTask } from 'forkjoin-rx';

/** The primes from `from` up to but not including `to`. `divisors` must hold every prime up to the root of `to`. */
function sieve(from: number, to: number, divisors: Iterable<number>): number[] {
  const isComposite = new Uint8Array(to - from);
  for (const divisor of divisors) {
    const first = Math.max(divisor, Math.ceil(from / divisor)) * divisor;
    for (let multiple = first; multiple < to; multiple += divisor) isComposite[multiple - from] = 1;
  }
  const primes = [];
  for (let n = Math.max(from, 2); n < to; n++) if (isComposite[n - from] === 0) primes.push(n);
  return primes;
}

/** The primes that are enough to sieve the numbers below `limit`. */
export const divisorsFor = defineTask(__filename, (limit: number): number[] => {
  const root = Math.floor(Math.sqrt(limit));
  return limit < 4 ? [] : sieve(0, root + 1, divisorsFor(root + 1));
});

/** The primes of one block, a line each. */
export const primeLines = defineTask(__filename, ([from, to]: [number, number], divisors: number[]): string =>
  sieve(from, to, divisors)
    .map((prime) => `${prime}\n`)
    .join(''),
);
