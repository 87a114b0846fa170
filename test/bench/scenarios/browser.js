const assert = require('node:assert');
const { join } = require('node:path');
const { findBrowser, launch } = require('../../web/browsers');
const { bundle, serve } = require('../../web/site');
const { faster, medians } = require('../measure');

const SCRIPTS = ['page', 'worker', 'comlink-worker'].map((name) => join(__dirname, `../pages/${name}.mjs`));
const COARSE_TASKS = 1000;
/** Milliseconds. A browser calls a task long from here on. */
const LONG_TASK = 50;

async function rowsOf(page) {
  const call = (name, ...args) =>
    page.evaluate((name, args) => globalThis.measures[name](...args), name, args);
  const measure =
    (expected, ...args) =>
    async () => {
      const { time, sum } = await call(...args);
      assert.strictEqual(sum, expected);
      return time;
    };
  const doubling = (name, count) => measure(count * (count - 1), name, count);
  const few = { rounds: 5, warmUp: 1 };
  const tiny = await medians({ ours: doubling('tiny', 200_000), theirs: doubling('comlink', 10_000) }, few);

  await call('onPage', 100, 100_000);
  const rounds = Math.round((100_000 * 1000) / (await call('onPage', 500, 100_000)).time);
  const { sum } = await call('onPage', COARSE_TASKS, rounds);
  const [ours, theirs] = ['onWorkers', 'onPage'].map((name) => measure(sum, name, COARSE_TASKS, rounds));
  const coarse = await medians({ ours, theirs }, few);

  const longest = await call('longestWait', 3000);
  assert(longest.sum > 0);
  return [
    faster('x * 2 in Chromium, against comlink with a call for each', tiny.ours, tiny.theirs, 10),
    faster('1 ms of work on two Web Workers, against one thread', coarse.ours, coarse.theirs, 1.6),
    faster(
      "the page's longest wait while a source is pulled flat out, against a long task",
      longest.time,
      LONG_TASK,
      1,
      'ms',
    ),
  ];
}

async function run() {
  if (findBrowser('Chromium') === undefined) return [];
  const site = await serve(await bundle(SCRIPTS, { minify: true }));
  const browser = await launch('Chromium');
  try {
    const page = await browser.newPage();
    await page.goto(`${site.url}/page.html`);
    return await rowsOf(page);
  } finally {
    await browser.close();
    site.close();
  }
}

module.exports = { run };
