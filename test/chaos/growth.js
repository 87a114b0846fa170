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

module.exports = { sampleMemory, findGrowth };
