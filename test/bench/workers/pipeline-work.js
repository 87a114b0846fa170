// The steps of the pipelines' rows, and the same work written by hand for piscina and for one thread.
const isKept = (n) => n % 3 !== 0;
const residue = (n) => (n % 1000) * (n % 7);

function sumRange({ from, to }) {
  let sum = 0;
  for (let n = from; n < to; n++) if (n % 3 !== 0) sum += (n % 1000) * (n % 7);
  return sum;
}

function isPrime(n) {
  for (let divisor = 2; divisor * divisor <= n; divisor++) if (n % divisor === 0) return false;
  return n > 1;
}

/** It takes no time for 0. */
function churn(steps) {
  let root = 1;
  for (let step = 0; step < steps; step++) root = Math.sqrt(root + step);
  return Math.floor(root);
}

const parse = (line) => JSON.parse(line);
const isSlow = (request) => request.duration > 250;
const pathOf = (request) => request.path;
const slowPaths = (lines) => lines.map(parse).filter(isSlow).map(pathOf);

module.exports = { churn, isKept, isPrime, isSlow, parse, pathOf, residue, slowPaths, sumRange };
