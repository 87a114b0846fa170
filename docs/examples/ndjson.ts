// Parses an NDJSON file of any size, gzipped or not, in the pool, for a slow consumer, in constant memory.
//
//   npx ts-node docs/examples/ndjson.ts FILE
import { setTimeout as sleep } from 'node:timers/promises';
import { LinkedTransferQueue, type Executor } from 'forkjoin-rx';
import { forkJoinMap, pullFrom, transferTo } from 'forkjoin-rx/rxjs';
import { readLines } from './ndjson-lines';
import { parseLine } from './ndjson-tasks';

export interface Consumer {
  /** If it returns a promise, the whole pipeline waits for it, back to the reading of the file. */
  onRecord(record: unknown): Promise<void> | void;
  /** The message has the line's number. Throw the error to stop. */
  onBadLine(error: Error): void;
}

export async function consumeNdjson(path: string, consumer: Consumer, pool?: Executor): Promise<void> {
  const outcomes = new LinkedTransferQueue<PromiseSettledResult<unknown>>();
  const subscription = pullFrom(readLines(path))
    .pipe(forkJoinMap(parseLine, { pool, settled: true }), transferTo(outcomes))
    // An error also closes the queue, so the loop below throws it.
    .subscribe({ error: () => {} });
  try {
    for await (const outcome of outcomes) {
      if (outcome.status === 'fulfilled') await consumer.onRecord(outcome.value);
      else consumer.onBadLine(outcome.reason);
    }
  } finally {
    subscription.unsubscribe();
  }
}

async function main(path: string): Promise<void> {
  let records = 0;
  let badLines = 0;
  let last: unknown;
  await consumeNdjson(path, {
    async onRecord(record) {
      last = record;
      // Stands in for a database that takes a while over each thousand records.
      if (++records % 1000 === 0) await sleep(5);
    },
    onBadLine(error) {
      badLines++;
      console.error(`${path}: ${error.message}`);
    },
  });
  console.log(`records: ${records}, bad lines: ${badLines}`);
  if (records > 0) console.log(`last record: ${JSON.stringify(last)}`);
  if (badLines > 0) process.exitCode = 1;
}

if (require.main === module) {
  const [path, ...extra] = process.argv.slice(2);
  if (path === undefined || extra.length > 0) {
    console.error('Usage: npx ts-node docs/examples/ndjson.ts FILE');
    process.exitCode = 2;
  } else {
    main(path).catch((error: Error) => {
      console.error(`${path}: ${error.message}`);
      process.exitCode = 1;
    });
  }
}
