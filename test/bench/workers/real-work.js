/* What programs really do with a pool. Every contender runs these. */
const { createHash } = require('node:crypto');

let marked;

module.exports = {
  md5: (bytes) => createHash('md5').update(bytes).digest('hex'),
  echo: (value) => value,
  parse: (line) => JSON.parse(line),
  render: (markdown) => (marked ??= require('marked')).parse(markdown),
  async awaitOften(count) {
    let sum = 0;
    for (let step = 0; step < count; step++) sum += await (step & 1);
    return sum;
  },
  increment: async (x) => x + 1,
};
