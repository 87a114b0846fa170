// The steps of the files' rows, and the same jobs written by hand over a range of bytes, for piscina.
const { closeSync, openSync, readSync } = require('node:fs');

const isPaid = (order) => order.status === 'paid';
const wordsOf = (line) => line.split(' ');

function addOrder(totals, line) {
  const order = JSON.parse(line);
  if (order.status === 'paid') totals.set(order.country, (totals.get(order.country) ?? 0) + order.amount);
}

function addWords(counts, line) {
  for (const word of line.split(' ')) counts.set(word, (counts.get(word) ?? 0) + 1);
}

/** `from` and `to` are the starts of lines. It decodes 64 KB at a time. */
function overRange({ path, from, to }, add) {
  const totals = new Map();
  const block = Buffer.allocUnsafe(64 << 10);
  const file = openSync(path);
  for (let at = from; at < to;) {
    const length = readSync(file, block, 0, Math.min(block.length, to - at), at);
    const end = block.lastIndexOf(10, length - 1);
    for (const line of block.toString('utf8', 0, end).split('\n')) add(totals, line);
    at += end + 1;
  }
  closeSync(file);
  return totals;
}

const ordersInRange = (range) => overRange(range, addOrder);
const wordsInRange = (range) => overRange(range, addWords);

module.exports = { addOrder, addWords, isPaid, ordersInRange, wordsInRange, wordsOf };
