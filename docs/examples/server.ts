// Streams primes over HTTP, with a stream for each request.
//
//   npx ts-node docs/examples/server.ts [PORT]
//   curl 'localhost:3000/primes?below=100000000' | wc -l
//   curl localhost:3000/metrics
import type { AddressInfo } from 'node:net';
import { ForkJoinPool } from 'forkjoin-rx';
import { primeServer, shutDown } from './server-app';

const pool = new ForkJoinPool({ maxQueueSize: 32, recycleAfter: { heapMb: 512 }, recordTiming: true });
const server = primeServer(pool);

server.listen(Number(process.argv[2] ?? 3000), '127.0.0.1', () => {
  console.log(`Listening on http://127.0.0.1:${(server.address() as AddressInfo).port}`);
});

for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => void shutDown(server, pool, 10_000));
