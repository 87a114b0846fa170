// Prints the bytes that a silent stream keeps, in the caller and its workers. Each has had a burst of values.
const { setFlagsFromString } = require('node:v8');
const { runInNewContext } = require('node:vm');
const { ForkJoinPool } = require('forkjoin-rx');
const { forkJoinMap } = require('forkjoin-rx/rxjs');
const { Subject } = require('rxjs');
const { range } = require('../streams');
const tasks = require('./server-tasks');

const COUNT = 10_000;

setFlagsFromString('--expose-gc');
globalThis.gc = runInNewContext('gc');

function bytesHere() {
  globalThis.gc();
  globalThis.gc();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}

async function main() {
  const pool = new ForkJoinPool({ parallelism: 2 });
  const bytes = async () => (await pool.broadcast(bytesHere)).reduce((sum, each) => sum + each, bytesHere());
  const open = async (subjects) => {
    for (const subject of subjects) {
      subject.pipe(forkJoinMap(tasks.echo, { pool })).subscribe();
      for (let value = 0; value < 100; value++) subject.next(value);
      await pool.awaitQuiescence();
    }
  };
  await open(range(1000, () => new Subject()));
  const subjects = range(COUNT, () => new Subject());
  const before = await bytes();
  await open(subjects);
  console.log(((await bytes()) - before) / subjects.length);
}

main();
