const assert = require('node:assert');
const { appendFileSync, mkdtempSync, rmSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const { buildSync } = require('esbuild');
const { freshProcess } = require('../contenders');
const { medians, within } = require('../measure');
const { range } = require('../streams');

const CHUNK = 100_000;

exports.run = async () => {
  const folder = mkdtempSync(join(tmpdir(), 'forkjoin-rx-bench-'));
  // Compiled beforehand: a TypeScript compiler in every thread would hide any growth under its own size.
  const outdir = join(__dirname, '../../../dist/bench');
  const entryPoints = [join(__dirname, '../../../docs/examples/ndjson.ts')];
  buildSync({ entryPoints, outdir, format: 'cjs' });
  const chunk = range(CHUNK, (id) => `{"id":${id},"level":"info","message":"request ${id} served"}\n`).join(
    '',
  );
  const peakMemory = (lines) => {
    const file = join(folder, `${lines}.ndjson`);
    for (let written = 0; written < lines; written += CHUNK) appendFileSync(file, chunk);
    return () => {
      const { records, megabytes } = freshProcess('ndjson', join(outdir, 'ndjson.js'), file);
      assert.strictEqual(records, lines);
      return megabytes;
    };
  };
  try {
    const peak = await medians({ short: peakMemory(1e6), long: peakMemory(1e7) }, { rounds: 1, warmUp: 0 });
    return [
      within('NDJSON, 10 million lines over 1 million: peak memory', peak.long, peak.short, 1.25, 'MB'),
    ];
  } finally {
    for (const path of [folder, outdir]) rmSync(path, { recursive: true });
  }
};
