const { appendFileSync, readFileSync } = require('node:fs');
const assert = require('node:assert');
const { freshProcess } = require('../contenders');
const { within } = require('../measure');
const { withFiles } = require('../sample-files');

exports.run = () =>
  withFiles((write) => {
    const short = write('orders', 100);
    const long = `${short}-tenfold`;
    for (let copy = 0; copy < 10; copy++) appendFileSync(long, readFileSync(short));
    return ['collected', 'iterated slowly', 'written out'].flatMap((end) => {
      const [small, large] = [short, long].map((path) => freshProcess('large-file', end, path));
      assert.strictEqual(large.count, 10 * small.count);
      const name = `1 GB of NDJSON over 100 MB, ${end}`;
      return [
        within(`${name}: time, against ten times`, large.elapsed, 10 * small.elapsed, 1.1, 'ms'),
        within(`${name}: peak memory`, large.megabytes, small.megabytes, 1.25, 'MB'),
      ];
    });
  });
