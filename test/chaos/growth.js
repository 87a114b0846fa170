const MEGABYTE = 2 ** 20;

/** How far the end of a run may be above its beginning, in megabytes. Threads come and go, so `rss` is noisy. */
const ALLOWANCE = { heap: 8, rss: 200 };

function sampleMemory() {
  globalThis.gc();
  const { heapUsed, rss } = process.memoryUsage();
  return { heap: Math.round(heapUsed / MEGABYTE), rss: Math.round(rss / MEGABYTE) };
}

const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

/** Compares the last quarter of the samples with the second, since the first is warm-up. Gives what grew. */
function findGrowth(samples) {
  const quarter = samples.length >> 2;
  if (quarter < 3) return [];
  return Object.keys(ALLOWANCE).flatMap((kind) => {
    const values = samples.map((sample) => sample[kind]);
    const [early, late] = [values.slice(quarter, 2 * quarter), values.slice(-quarter)].map(median);
    return late - early > ALLOWANCE[kind] ? [`${kind} grew from ${early} MB to ${late} MB`] : [];
  });
}

/** A run with fewer samples than this, one a second, is still warming up at its end. */
const FEWEST_SAMPLES = 240;
const MOST_DRIFT = 0.1;

/** For samples taken with no forced collection. Gives each quarter's means, and which of `judged` differ by over a tenth. */
function findDrift(samples, judged) {
  const quarter = samples.length >> 2;
  const report = [];
  const drifts = [];
  for (const kind of quarter === 0 ? [] : Object.keys(samples[0])) {
    const means = [0, 1, 2, 3].map(
      (index) =>
        samples.slice(index * quarter, (index + 1) * quarter).reduce((sum, sample) => sum + sample[kind], 0) /
        quarter,
    );
    report.push(`${kind} by quarter: ${means.map((mean) => mean.toFixed(1)).join(', ')}`);
    if (
      samples.length >= FEWEST_SAMPLES &&
      judged.includes(kind) &&
      Math.abs(means[3] / means[1] - 1) > MOST_DRIFT
    )
      drifts.push(kind);
  }
  return { report, drifts };
}

module.exports = { sampleMemory, findDrift, findGrowth };
