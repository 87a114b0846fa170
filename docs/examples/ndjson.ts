// Parses an NDJSON file of any size, gzipped or not, in the pool, for a slow consumer, in bounded memory.
//
//   npx ts-node docs/examples/ndjson.ts FILE
import { setTimeout as sleep } from 'node:timers/promises';
import type { Executor } from 'forkjoin-rx';
import { parallel } from 'forkjoin-rx/parallel';

export interface Consumer {
  /** If it returns a promise, the whole pipeline waits for it, back to the reading of the file. */
  onRecord(record: unknown): Promise<void> | void;
  /** The message has the file and the line. Throw the error to stop. */
  onBadLine(error: Error): void;
}

export async function consumeNdjson(path: string, consumer: Consumer, pool?: Executor): Promise<void> {
  const records = parallel
    .ndjson(path)
    .with({ pool, onFailure: (error) => consumer.onBadLine(error as Error) });
  for await (const record of records) await consumer.onRecord(record);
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
      console.error(error.message);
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
      console.error(error.message);
      process.exitCode = 1;
    });
  }
}
