async function sumOf(observable, weigh = (value) => value) {
  let sum = 0;
  await observable.forEach((value) => (sum += weigh(value)));
  return sum;
}

async function sumOfIterable(iterable) {
  let sum = 0;
  for await (const value of iterable) sum += value;
  return sum;
}

function range(count, make = (index) => index) {
  return Array.from({ length: count }, (_, index) => make(index));
}

module.exports = { range, sumOf, sumOfIterable };
