// The task of checksum.ts on two server processes: npm run example:cluster -- REDIS_URL [FOLDER]
import { fork } from 'node:child_process';
import { join, resolve } from 'node:path';
import { BullMQExecutor } from 'forkjoin-rx/bullmq';
import { forkJoinMap } from 'forkjoin-rx/rxjs';
import { from } from 'rxjs';
import { checksum } from './checksum-task';
import { listFiles, type Path, reasonFor, shown } from './list-files';

const QUEUE = 'forkjoin-rx-example';
const USAGE = 'Usage: npm run example:cluster -- redis://HOST:PORT [FOLDER]';

function skip(path: Path, reason: string): void {
  console.error(`Skipped ${shown(path)}: ${reason}.`);
  process.exitCode = 1;
}

async function main(url: string, root: string): Promise<void> {
  const files = listFiles(root, skip);
  const cluster = new BullMQExecutor({ queue: QUEUE, connection: { url }, tasks: { checksum } });
  // Real servers run on other machines, which must then see the same files under the same paths.
  const servers = [1, 2].map(() => fork(join(__dirname, 'cluster-server.ts'), [url, QUEUE]));
  try {
    let done = 0;
    await from(files)
      .pipe(forkJoinMap(checksum, { pool: cluster, settled: true }))
      .forEach((outcome) => {
        const path = files[done++];
        if (outcome.status === 'fulfilled') console.log(`${outcome.value.sha256}  ${shown(path)}`);
        else skip(path, reasonFor(outcome.reason));
      });
  } finally {
    await cluster.close();
    for (const server of servers) if (server.connected) server.disconnect();
  }
}

// npm runs a script in the package's folder, and says in INIT_CWD where the user was.
const [url, folder] = process.argv.slice(2);
main(url, folder ? resolve(process.env.INIT_CWD ?? '', folder) : resolve('src')).catch((error: Error) => {
  console.error(`${error.message}\n${USAGE}`);
  process.exitCode = 2;
});
