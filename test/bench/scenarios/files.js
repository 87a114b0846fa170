const { createReadStream, readFileSync } = require('node:fs');
const { createInterface } = require('node:readline');
const { counting, groupingBy, parallel, summing } = require('forkjoin-rx/parallel');
const Papa = require('papaparse');
const { newPiscina, newPool, startJdk } = require('../contenders');
const { faster, medians, timing } = require('../measure');
const { withFiles } = require('../sample-files');
const work = require('../workers/file-work');

const inMs = (expected, run) => timing(1000, expected, run);

async function byReadline(path, add) {
  const totals = new Map();
  for await (const line of createInterface({ input: createReadStream(path), crlfDelay: Infinity }))
    add(totals, line);
  return totals;
}

/** One range for each worker, cut beforehand. */
function byRanges(piscina, path, name) {
  const bytes = readFileSync(path);
  const middle = bytes.indexOf(10, bytes.length >> 1) + 1;
  const ranges = [
    { path, from: 0, to: middle },
    { path, from: middle, to: bytes.length },
  ];
  return async () => {
    const [left, right] = await Promise.all(ranges.map((range) => piscina.run(range, { name })));
    for (const [key, total] of right) left.set(key, (left.get(key) ?? 0) + total);
    return left;
  };
}

function byPapa(path) {
  let sum = 0;
  return new Promise((resolve, reject) =>
    Papa.parse(createReadStream(path, 'utf8'), {
      header: true,
      skipEmptyLines: true,
      chunk: ({ data }) => data.forEach((row) => (sum += Number(row.amount))),
      complete: () => resolve(sum),
      error: reject,
    }),
  );
}

/** It is large, and so no dependency: "npm install --no-save @duckdb/node-api" adds its rows. */
async function startDuckDB() {
  try {
    require.resolve('@duckdb/node-api');
  } catch {
    return undefined;
  }
  const instance = await require('@duckdb/node-api').DuckDBInstance.create(':memory:', { threads: '2' });
  const connection = await instance.connect();
  return async (query) => (await connection.runAndReadAll(query)).getRows();
}

const mapOf = (rows) => new Map(rows.map(([key, total]) => [key, Number(total)]));

const PEERS = {
  readline: 'a readline loop',
  ranges: 'byte ranges by hand on piscina',
  papa: 'Papa Parse, streaming',
  duckdb: 'DuckDB',
  jdk: "the JDK's parallel streams",
};

/** A peer that is not installed is `undefined`. */
async function compare(name, measures, targets) {
  const present = Object.entries(measures).filter(([, measure]) => measure !== undefined);
  const { ours, ...peers } = await medians(Object.fromEntries(present));
  return Object.entries(peers).map(([peer, time]) =>
    faster(`${name}, against ${PEERS[peer]}`, ours, time, targets[peer], 'ms'),
  );
}

async function orders(path, { pool, piscina, duckdb, jdk }) {
  const expected = await byReadline(path, work.addOrder);
  const byCountry = groupingBy(
    (order) => order.country,
    summing((order) => order.amount),
  );
  const query = `SELECT country, sum(amount) FROM read_ndjson('${path}') WHERE status = 'paid' GROUP BY country`;
  const total = [...expected.values()].reduce((sum, amount) => sum + amount);
  const measures = {
    ours: inMs(expected, () => parallel.ndjson(path).with({ pool }).filter(work.isPaid).collect(byCountry)),
    readline: inMs(expected, () => byReadline(path, work.addOrder)),
    ranges: inMs(expected, byRanges(piscina, path, 'ordersInRange')),
    duckdb: duckdb && inMs(expected, async () => mapOf(await duckdb(query))),
    jdk: jdk && (() => jdk(`orders ${path}`, total)),
  };
  return compare('93 MB of NDJSON: filter, sum by key', measures, { readline: 2, ranges: 0.95 });
}

async function words(path, { pool, piscina, duckdb, jdk }) {
  const expected = await byReadline(path, work.addWords);
  const byWord = groupingBy((word) => word, counting());
  const lines = `read_csv('${path}', header = false, delim = '|', columns = {'line': 'TEXT'})`;
  const query = `SELECT word, count(*) FROM (SELECT unnest(string_split(line, ' ')) AS word FROM ${lines}) GROUP BY word`;
  const measures = {
    ours: inMs(expected, () => parallel.lines(path).with({ pool }).flatMap(work.wordsOf).collect(byWord)),
    readline: inMs(expected, () => byReadline(path, work.addWords)),
    ranges: inMs(expected, byRanges(piscina, path, 'wordsInRange')),
    duckdb: duckdb && inMs(expected, async () => mapOf(await duckdb(query))),
    jdk: jdk && (() => jdk(`words ${path}`, expected.size)),
  };
  return compare('27 MB of text: count each word', measures, { readline: 2.3, ranges: 0.9 });
}

async function table(path, { pool, duckdb }) {
  const expected = await byPapa(path);
  const amounts = summing((row) => Number(row.amount));
  const measures = {
    ours: inMs(expected, () => parallel.csv(path).with({ pool }).collect(amounts)),
    papa: inMs(expected, () => byPapa(path)),
    duckdb:
      duckdb &&
      inMs(expected, async () => Number(await duckdb(`SELECT sum(amount) FROM read_csv('${path}')`))),
  };
  return compare('60 MB of CSV with quoted newlines: sum a column', measures, { papa: 2 });
}

exports.run = () =>
  withFiles(async (write) => {
    const peers = {
      pool: newPool(),
      piscina: newPiscina(require.resolve('../workers/file-work')),
      duckdb: await startDuckDB(),
      jdk: startJdk('Streams.java'),
    };
    return [
      ...(await orders(write('orders', 93), peers)),
      ...(await words(write('text', 27), peers)),
      ...(await table(write('table', 60), peers)),
    ];
  });
