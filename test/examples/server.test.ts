import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { get, type IncomingMessage } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { primeServer, shutDown } from '../../docs/examples/server-app';
import { occupy } from '../pool/support';
import { newPool, until } from '../support/pools';

const open = async (url: string) =>
  (await once(get(url, { agent: false }), 'response'))[0] as IncomingMessage;

async function start(options = {}) {
  const pool = newPool({ recordTiming: true, ...options });
  const server = primeServer(pool);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  return { pool, url, stop: (grace = 50_000) => shutDown(server, pool, grace) };
}

test('it streams the primes, refuses a bad limit, and has metrics', async () => {
  const { url, stop } = await start();
  expect(await text(await open(`${url}/primes?below=20`))).toBe('2\n3\n5\n7\n11\n13\n17\n19\n');
  expect((await text(await open(`${url}/primes?below=1000000`))).split('\n').length - 1).toBe(78_498);
  for (const limit of ['', '=many', '=-1', '=1e13'])
    expect((await open(`${url}/primes?below${limit}`)).resume().statusCode).toBe(400);
  const metrics = JSON.parse(await text(await open(`${url}/metrics`)));
  expect(metrics.completedCount).toBe(13);
  expect(Math.min(metrics.utilization, metrics.runP99Ms, metrics.waitP99Ms)).toBeGreaterThan(0);
  await stop();
});

test('a full queue gives 503, and a client that leaves makes room', async () => {
  const { pool, url, stop } = await start({ maxQueueSize: 1 });
  const { release } = await occupy(pool);
  const leaver = get(`${url}/primes?below=10`).on('error', () => {});
  await until(() => pool.stats().queuedSubmissionCount === 1);
  const refused = (await open(`${url}/primes?below=10`)).resume();
  expect([refused.statusCode, refused.headers['retry-after']]).toEqual([503, '1']);
  leaver.destroy();
  await until(() => pool.stats().queuedSubmissionCount === 0);
  const next = open(`${url}/primes?below=10`);
  await until(() => pool.stats().queuedSubmissionCount === 1);
  release();
  expect(await text(await next)).toBe('2\n3\n5\n7\n');
  await stop();
});

test('a client that leaves in the middle ends its stream', async () => {
  const { pool, url, stop } = await start();
  const response = await open(`${url}/primes?below=1e12`);
  const streams = (pool as never)['started']['dispatcher']['streams']['all'];
  expect(streams['length']).toBe(1);
  response.destroy();
  await until(() => streams['length'] === 0);
  await stop();
});

test('a shutdown finishes a response that is under way, and cuts off one that outlasts its grace', async () => {
  const patient = await start();
  const response = await open(`${patient.url}/primes?below=10000000`);
  const [body] = await Promise.all([text(response), patient.stop()]);
  expect([body.endsWith('\n9999991\n'), patient.pool.isTerminated]).toEqual([true, true]);

  const hasty = await start();
  const endless = await open(`${hasty.url}/primes?below=1e12`);
  await Promise.all([expect(text(endless)).rejects.toThrow('aborted'), hasty.stop(0)]);
  expect(hasty.pool.isTerminated).toBe(true);
});

test('the program serves, and exits by itself after SIGTERM', async () => {
  const command = [require.resolve('ts-node/dist/bin.js'), 'docs/examples/server.ts', '0'];
  const child = spawn(process.execPath, command, { cwd: join(__dirname, '../..'), timeout: 55_000 });
  const [url] = /http\S+/.exec((await once(child.stdout, 'data'))[0])!;
  expect(await text(await open(`${url}/primes?below=6`))).toBe('2\n3\n5\n');
  child.kill('SIGTERM');
  expect(await once(child, 'exit')).toEqual([0, null]);
});
