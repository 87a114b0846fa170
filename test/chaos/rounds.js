/** Rounds of random work and kills: node --expose-gc test/chaos/rounds.js SECONDS SEED. */
const { inspect } = require('node:util');
const { Deaths } = require('./deaths');
const { findGrowth, sampleMemory } = require('./growth');
const { describe } = require('./inspection');
const { Random } = require('./random');
const { newPool, Round } = require('./round');

/** Seconds. */
const HANG = 30;
const REPORTS = 20;

const [seconds, firstSeed] = process.argv.slice(2).map(Number);

const counts = { rounds: 0, jobs: 0, values: 0, steals: 0 };
const deaths = new Deaths(fail);
/** These last the whole run, so that a leak adds up. */
const pools = [newPool(2), newPool(4, { recycleAfter: { jobs: 5000 }, recordTiming: true }), newPool(8)];
let seed = firstSeed;
let round;

function fail(error) {
  const pending = [...(round?.pending ?? [])]
    .slice(0, 5)
    .map(({ description }) => JSON.stringify(description));
  const state = round && { ...describe(round.pool), leftOver: round.held, pending };
  console.error(error, inspect(state, { depth: 4, maxStringLength: 2000 }));
  console.error(
    `Failed in the round with seed ${seed}. Begin with it again: npm run soak -- 30 ${seed} rounds`,
  );
  process.exit(1);
}

/** A round's seed decides its pool and its work. Only the timing is left to chance. */
async function playRound() {
  const random = new Random(seed).split();
  const ending = seed % 7 === 6 && random.pick('shutdown', 'shutdownNow');
  const options = { asyncMode: random.oneIn(2), idleTimeout: random.pick(0, 2, Infinity) };
  const pool = ending ? newPool(random.pick(1, 2, 3), options) : pools[seed % pools.length];
  const watchdog = setTimeout(
    () => fail(new Error(`A hang: nothing has settled for ${HANG} s.`)),
    HANG * 1000,
  );
  round = new Round({ pool, random, deaths, counts, watchdog, isDeadly: seed % 4 !== 0 });
  const stealsBefore = pool.stats().stealCount;
  await round.run(ending ? () => pool[ending]() : undefined);
  clearTimeout(watchdog);
  counts.steals += pool.stats().stealCount - stealsBefore;
  counts.rounds++;
}

async function main() {
  console.log(`Soaking for ${seconds} s from seed ${seed}.`);
  const samples = [];
  const start = performance.now();
  for (let elapsed = 0, nextReport = 0; elapsed < seconds || counts.rounds < pools.length; seed++) {
    await playRound();
    elapsed = (performance.now() - start) / 1000;
    samples.push(sampleMemory());
    if (elapsed < nextReport) continue;
    nextReport += seconds / REPORTS;
    const { heap, rss } = samples.at(-1);
    const work = `${counts.jobs} jobs, ${counts.values} streamed values, ${deaths.count} kills`;
    console.log(`${elapsed.toFixed(0).padStart(4)} s: ${work}, heap ${heap} MB, rss ${rss} MB`);
  }
  const growth = findGrowth(samples);
  if (growth.length > 0) throw new Error(`Memory leaks: ${growth.join(', ')}.`);
  await Promise.all(pools.map((pool) => pool.close()));
  console.log(`Passed: ${JSON.stringify({ ...counts, kills: deaths.count })}`);
}

process.on('uncaughtException', fail).on('warning', fail);
main().catch(fail);
