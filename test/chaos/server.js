/** A server's life, with its own clients on the loopback address: node test/chaos/server.js SECONDS SEED. */
const assert = require('node:assert/strict');
const { AsyncLocalStorage } = require('node:async_hooks');
const { once } = require('node:events');
const http = require('node:http');
const { text } = require('node:stream/consumers');
const { ForkJoinPool, TaskLoadError, WorkerCrashError } = require('forkjoin-rx');
const { forkJoinMap } = require('forkjoin-rx/rxjs');
const { Subject } = require('rxjs');
const { Deaths } = require('./deaths');
const { findDrift } = require('./growth');
const { heldBy, workersOf } = require('./inspection');
const { watchMachineSpeed } = require('./machine-speed');
const { Random } = require('./random');
const routes = require('./server-routes');
const tasks = require('./server-tasks');

const CLIENTS = 48;
const MOST_REQUESTS = 10_000_000;
/** Subscriptions that stay open and silent. The oldest leaves for each that comes. */
const WATCHERS = 400;
const REQUESTS_A_KILL = 2000;
/** Seconds. */
const HANG = 30;

const [seconds, firstSeed] = process.argv.slice(2).map(Number);
const counts = { requests: 0, answered: 0, crashed: 0, disconnected: 0, watchers: 0 };
const deaths = new Deaths(fail);
const requestStore = new AsyncLocalStorage();
const isOfDeath = (error) =>
  deaths.count > 0 && (error instanceof WorkerCrashError || error instanceof TaskLoadError);
const pool = new ForkJoinPool({ parallelism: 2, onError: (error) => isOfDeath(error) || fail(error) });
deaths.watch(pool);
const agent = new http.Agent({ keepAlive: true });
const watchers = [];

function fail(error) {
  console.error(error, String(pool), heldBy(pool));
  console.error(`Begin with this seed again: npm run soak -- ${seconds} ${firstSeed} server`);
  process.exit(1);
}

function watch(response) {
  const events = new Subject();
  const results = events.pipe(forkJoinMap(tasks.echo, { pool, settled: true }));
  const subscription = results.subscribe(() => response.write('.'));
  response.once('close', () => subscription.unsubscribe());
  events.next('the only event');
}

async function answer(route, seed, response) {
  const controller = new AbortController();
  response.once('close', () => controller.abort('gone'));
  try {
    response.end(String(await route.run(seed, { pool, signal: controller.signal })));
  } catch (error) {
    if (error !== 'gone' && !isOfDeath(error)) fail(error);
    response.writeHead(503).end();
  }
}

const server = http.createServer((request, response) => {
  const [, name, seed] = request.url.split('/');
  requestStore.run({ request, ballast: new Array(1000).fill(0) }, () =>
    name === 'watch' ? watch(response) : answer(routes[name], Number(seed), response),
  );
});

const get = (path) => http.get({ host: '127.0.0.1', port: server.address().port, path, agent });

async function addWatcher() {
  const request = get('/watch');
  await once(request, 'response');
  counts.watchers++;
  if (watchers.push(request) > WATCHERS) watchers.shift().destroy();
}

async function ask(random) {
  const name = random.pick(...Object.keys(routes));
  const seed = random.below(1e9);
  const request = get(`/${name}/${seed}`);
  if (random.oneIn(16)) {
    request.on('error', () => {});
    await new Promise((resolve) => setTimeout(resolve, random.below(20)));
    request.destroy();
    return void counts.disconnected++;
  }
  const [response] = await once(request, 'response');
  const body = await text(response);
  if (response.statusCode === 503) return void counts.crashed++;
  assert.equal(Number(body), routes[name].expect(seed), `The answer to /${name}/${seed} is wrong.`);
  counts.answered++;
}

async function client(random, isOver) {
  const watchdog = setTimeout(() => fail(new Error(`A hang: no answer for ${HANG} s.`)), HANG * 1000);
  while (!isOver()) {
    if (++counts.requests % REQUESTS_A_KILL === REQUESTS_A_KILL / 4)
      deaths.kill(random.pick(...workersOf(pool)) ?? {});
    await (random.oneIn(50) ? addWatcher() : ask(random));
    watchdog.refresh();
  }
  clearTimeout(watchdog);
}

function sampleEverySecond(samples) {
  const machineSpeed = watchMachineSpeed();
  let last = { answered: 0, time: performance.now() };
  return setInterval(() => {
    const { heapUsed, rss } = process.memoryUsage();
    const now = { answered: counts.answered, time: performance.now() };
    const throughput = (1000 * (now.answered - last.answered)) / (now.time - last.time);
    const speed = machineSpeed();
    samples.push({
      heap: heapUsed / 2 ** 20,
      rss: rss / 2 ** 20,
      'answers a second': throughput,
      'machine speed': speed,
      throughput: (1000 * throughput) / speed,
    });
    last = now;
  }, 1000);
}

async function main() {
  console.log(`Serving for ${seconds} s from seed ${firstSeed}.`);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const samples = [];
  const sampler = sampleEverySecond(samples);
  const end = performance.now() + 1000 * seconds;
  // However slow the machine, a run has a kill in it.
  const isOver = () =>
    counts.requests >= MOST_REQUESTS || (performance.now() > end && counts.requests > REQUESTS_A_KILL / 2);
  const random = new Random(firstSeed);
  await Promise.all(Array.from({ length: CLIENTS }, () => client(random.split(), isOver)));
  clearInterval(sampler);
  for (const watcher of watchers) watcher.destroy();
  agent.destroy();
  await once(server.close(), 'close');
  await pool.close();
  assert.deepEqual(heldBy(pool), []);
  const { report, drifts } = findDrift(samples, ['heap', 'rss', 'throughput']);
  for (const line of report) console.log(line);
  if (drifts.length > 0) throw new Error(`Not level: ${drifts.join(', ')}.`);
  console.log(`Passed: ${JSON.stringify({ ...counts, kills: deaths.count })}`);
}

process.on('uncaughtException', fail).on('warning', fail);
main().catch(fail);
