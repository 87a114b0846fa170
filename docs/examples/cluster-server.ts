// One machine of the cluster in cluster.ts, which starts it with the URL of Redis and the name of the queue.
import { once } from 'node:events';
import { ForkJoinPool } from 'forkjoin-rx';
import { serveTasks } from 'forkjoin-rx/bullmq';
import { checksum } from './checksum-task';

async function main(url: string, queue: string): Promise<void> {
  const parentHasLeft = once(process, 'disconnect');
  // One worker, since the two servers of this example share a machine. On its own machine, leave `pool` out.
  const pool = new ForkJoinPool({ parallelism: 1 });
  const server = await serveTasks({ queue, connection: { url }, tasks: { checksum }, pool });
  await parentHasLeft;
  await server.close();
  console.log(`Server ${process.pid} took ${pool.stats().completedCount} files.`);
}

main(process.argv[2], process.argv[3]).catch((error: Error) => {
  console.error(`Server ${process.pid}: ${error.message}`);
  process.exit(1);
});
