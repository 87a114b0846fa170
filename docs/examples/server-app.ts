import { once } from 'node:events';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import { pipeline } from 'node:stream/promises';
import { type ForkJoinPool, RejectedExecutionError } from 'forkjoin-rx';
import { divisorsFor, primeLines } from './server-tasks';

const BLOCK = 100_000;
const LARGEST_LIMIT = 1e12;

function* blocksBelow(limit: number): Generator<[number, number]> {
  for (let from = 0; from < limit; from += BLOCK) yield [from, Math.min(from + BLOCK, limit)];
}

async function sendPrimes(pool: ForkJoinPool, limit: number, response: ServerResponse): Promise<void> {
  const left = new AbortController();
  response.once('close', () => left.abort());
  const { signal } = left;
  // A direct call comes first, so a full queue refuses the request before anything has been sent.
  const divisors = await pool.submit(divisorsFor, [limit], { signal });
  const lines = pool.map(blocksBelow(limit), primeLines, { args: [divisors], highWaterMark: 8, signal });
  await pipeline(lines, response.writeHead(200, { 'content-type': 'text/plain' }));
}

function metricsOf(pool: ForkJoinPool): object {
  const { waitTime, runTime } = pool.timings();
  return {
    ...pool.stats(),
    waitP99Ms: waitTime.percentile(99) / 1e6,
    runP99Ms: runTime.percentile(99) / 1e6,
  };
}

async function answer(
  pool: ForkJoinPool,
  request: IncomingMessage,
  response: ServerResponse,
): Promise<unknown> {
  const [path, query] = (request.url ?? '').split('?');
  if (path === '/metrics')
    return response.setHeader('content-type', 'application/json').end(JSON.stringify(metricsOf(pool)));
  if (path !== '/primes') return response.writeHead(404).end('Try /primes?below=100 or /metrics.\n');
  const limit = Number(new URLSearchParams(query).get('below') || NaN);
  if (!Number.isInteger(limit) || limit < 0 || limit > LARGEST_LIMIT)
    return response.writeHead(400).end(`below must be a whole number from 0 to ${LARGEST_LIMIT}.\n`);
  return sendPrimes(pool, limit, response);
}

function answerFailure(error: unknown, response: ServerResponse): unknown {
  if (error instanceof RejectedExecutionError && !response.headersSent)
    return response.writeHead(503, { 'retry-after': 1 }).end('Too busy. Try again.\n');
  // Its client has left, or `pipeline` has cut off a response that was under way.
  if (response.destroyed) return;
  console.error(error);
  return response.writeHead(500).end();
}

/** `pool` must have the option `recordTiming`. */
export function primeServer(pool: ForkJoinPool): Server {
  const server = createServer((request, response) => {
    // A connection that is kept alive would hold up a shutdown.
    response.once('close', () => server.listening || server.closeIdleConnections());
    answer(pool, request, response).catch((error) => answerFailure(error, response));
  });
  return server;
}

/** Takes no more requests, and gives those under way `grace` milliseconds. The pool goes last, as they still feed it. */
export async function shutDown(server: Server, pool: ForkJoinPool, grace: number): Promise<void> {
  const deadline = setTimeout(() => server.closeAllConnections(), grace);
  await once(server.close(), 'close');
  clearTimeout(deadline);
  await pool.close();
}
