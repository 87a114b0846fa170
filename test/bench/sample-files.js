const { appendFileSync, mkdtempSync, rmSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const { range } = require('./streams');

let state = 1;
/** From 0 up to `limit`, the same in every run. */
const draw = (limit) =>
  Math.floor(((state = (Math.imul(state, 1103515245) + 12345) >>> 0) / 2 ** 32) * limit);

const COUNTRIES = 'AR AU BR CA DE ES FR GB IN IT JP KR MX NL PL SE US ZA'.split(' ');
const VOCABULARY = range(50_000, (rank) =>
  range(2 + draw(3) + Math.floor(Math.log10(rank + 1)), () => String.fromCharCode(97 + draw(26))).join(''),
);
/** As in a language, the word of rank n comes about 1/n times as often as the first. */
const word = () => VOCABULARY[Math.floor(VOCABULARY.length ** (draw(1e6) / 1e6)) - 1];
const sentence = (most) => range(1 + draw(most), word).join(' ');

const RECORDS = {
  orders: (id) =>
    JSON.stringify({
      id,
      customer: `customer-${draw(1e5)}`,
      country: COUNTRIES[draw(COUNTRIES.length)],
      status: ['paid', 'paid', 'open', 'refunded'][draw(4)],
      amount: draw(50_000),
      items: range(1 + draw(2), () => ({ sku: `sku-${draw(1e4)}`, count: 1 + draw(5) })),
    }),
  text: () => sentence(20),
  table: (id) =>
    id === 0
      ? 'id,country,amount,note,day'
      : `${id},${COUNTRIES[draw(18)]},${draw(50_000)},"${sentence(6)},${draw(4) ? ' ' : '\n'}""${word()}""",2024-05-${10 + draw(20)}`,
};

/** Calls `use` with a function that writes a file of that kind and size, and removes the files afterwards. */
async function withFiles(use) {
  const folder = mkdtempSync(join(tmpdir(), 'forkjoin-rx-bench-'));
  function write(kind, megabytes) {
    const path = join(folder, `${kind}-${megabytes}`);
    for (let id = 0, bytes = 0; bytes < megabytes * 1e6; id += 1000) {
      const text = range(1000, (index) => `${RECORDS[kind](id + index)}\n`).join('');
      appendFileSync(path, text);
      bytes += text.length;
    }
    return path;
  }
  try {
    return await use(write);
  } finally {
    rmSync(folder, { recursive: true });
  }
}

module.exports = { withFiles };
