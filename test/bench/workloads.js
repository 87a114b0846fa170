/*
 * Payloads that programs send. Each workload names a function of workers/real-work.js, the batch sizes that are
 * tried for piscina, and how a result becomes a number to check. Every value is a separate object.
 */
const { randomBytes } = require('node:crypto');
const { existsSync, readFileSync } = require('node:fs');
const { join } = require('node:path');
const { range } = require('./streams');

const ROOT = join(__dirname, '../..');

/** A file of each installed package, as UTF-8 bytes. */
function packageFiles(name) {
  const folders = Object.keys(require('../../package-lock.json').packages).filter(Boolean);
  const paths = folders.map((folder) => join(ROOT, folder, name)).filter(existsSync);
  return paths.map((path) => readFileSync(path));
}

const cycle = (count, items, make) => range(count, (index) => make(items[index % items.length]));
const buffers = (count, bytes) => () => cycle(count, [randomBytes(bytes)], Buffer.from);
const texts = (count, length, words) => () =>
  cycle(count, [Buffer.from(''.padEnd(length, words))], (bytes) => bytes.toString());

const ENGLISH = 'The quick brown fox jumps over the lazy dog. ';
const MIXED = 'Съешь ещё этих булок. 敏捷的棕色狐狸跳过了懒狗。';

const logLine = (id) =>
  JSON.stringify({
    time: new Date(1.7e12 + 137 * id).toISOString(),
    level: id % 11 === 0 ? 'warn' : 'info',
    message: `GET /api/orders/${id} answered`,
    status: id % 11 === 0 ? 404 : 200,
    duration: (id % 977) / 8,
    request: { id: (id * 2654435761).toString(16), user: `user${id % 4999}@example.com` },
  });

const table = (rows) =>
  range(rows, (id) => ({ id, name: `item ${id}`, price: id / 4, tags: ['new', 'sale'] }));
const wordCounts = (seed) =>
  Object.fromEntries(
    range(100, (index) => [`w${((seed * 31 + index * 7919) % 50_021).toString(36)}`, index]),
  );

const length = (value) => value.length;
const lastByte = (bytes) => bytes.length + bytes[bytes.length - 1];
const keyCount = (record) => Object.keys(record).length;
const echo = (title, values, batches, weigh = length) => ({
  title: `${title}, there and back`,
  task: 'echo',
  values,
  batches,
  weigh,
});

module.exports = {
  md5: {
    title: 'MD5 of 64 KB Buffers',
    task: 'md5',
    values: buffers(4000, 64 << 10),
    batches: [4, 16],
    weigh: (digest) => digest.charCodeAt(0),
  },
  'strings-100k': echo('100 KB strings', texts(2000, 100_000, ENGLISH), [4, 16]),
  'buffers-1m': echo('1 MB Buffers', buffers(200, 1 << 20), [2], lastByte),
  manifests: echo(
    'package.json objects',
    () => cycle(12_000, packageFiles('package.json'), (bytes) => JSON.parse(bytes)),
    [32, 256],
    (manifest) => manifest.name.length,
  ),
  logs: {
    title: 'JSON.parse of log lines',
    task: 'parse',
    values: () => range(100_000, logLine),
    batches: [256, 1024],
    weigh: (entry) => entry.status + entry.request.user.length,
  },
  readmes: {
    title: 'READMEs through marked',
    task: 'render',
    values: () => cycle(1000, packageFiles('README.md'), String),
    batches: [8, 32],
    weigh: length,
  },
  awaits: {
    title: 'an async task with 50,000 awaits',
    task: 'awaitOften',
    values: () => range(150, () => 50_000),
    batches: [2],
    target: parseInt(process.versions.node) >= 24 ? 0.9 : 0.6,
  },
  increment: {
    title: 'async x => x + 1',
    task: 'increment',
    values: () => range(200_000),
    batches: [256, 1024],
    target: 0.5,
  },
  'strings-100': echo('100 B strings', texts(200_000, 100, ENGLISH), [256, 1024]),
  'strings-4k': echo('4 KB strings', texts(30_000, 4000, ENGLISH), [16, 128]),
  'strings-wide': echo('30 KB of Russian and Chinese', texts(5000, 15_000, MIXED), [4, 32]),
  'strings-2m': echo('2 MB strings', texts(80, 2_000_000, ENGLISH), [2]),
  'buffers-256': echo('256 B Buffers', () => range(60_000, () => Buffer.alloc(256, 7)), [64, 512], lastByte),
  'buffers-16k': echo('16 KB Buffers', buffers(10_000, 16 << 10), [8, 64], lastByte),
  'buffers-12m': echo('12 MB Buffers', buffers(16, 12 << 20), [], lastByte),
  documents: echo(
    'records with 50 KB of text',
    () => texts(3000, 50_000, ENGLISH)().map((body, id) => ({ id, body })),
    [4, 16],
    keyCount,
  ),
  tables: echo('tables of 1,000 rows', () => range(200, () => table(1000)), [4]),
  dictionaries: echo('objects of 100 varying keys', () => range(3000, wordCounts), [32], keyCount),
};
