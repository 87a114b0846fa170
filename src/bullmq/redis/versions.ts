import { QueueBase, type RedisClient, RedisConnection, type RedisQueueBackend, Worker } from 'bullmq';

/* Which versions of BullMQ are served, and where each keeps things. The types are those of version 6. */

/** Earlier ones end the process when Redis refuses their first write, as it does during a failover. */
const OLDEST = '5.21.0';

/** What is public in version 5, and has moved to the backend in version 6. */
interface Version5 {
  readonly client: Promise<RedisClient>;
  /** A worker gives the client on which it waits for jobs. */
  waitUntilReady(): Promise<RedisClient>;
}

/** ioredis, which has a method for each script, or BullMQ's wrapper around any client. */
export interface ScriptClient {
  defineCommand(name: string, script: { numberOfKeys: number; lua: string }): void;
  runCommand?(name: string, args: unknown[]): Promise<unknown>;
}

export class VersionError extends Error {}

function installedVersion(): string {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- BullMQ doesn't export its version
  return (require('bullmq/package.json') as { version: string }).version;
}

export function isVersion5(): boolean {
  return !('getBackend' in QueueBase.prototype);
}

export function checkBullMQ(): void {
  const version = installedVersion();
  if (version.localeCompare(OLDEST, 'en', { numeric: true }) >= 0) return;
  throw new VersionError(
    `forkjoin-rx/bullmq needs bullmq ${OLDEST} or later, but version ${version} is installed. ` +
      'Upgrade it with npm install bullmq@5 or bullmq@6.',
  );
}

/** Throws unless the two members are there that a server needs and BullMQ does not make public. */
export function checkWorker(worker: QueueBase): void {
  let missing: string;
  if (!('moveToActive' in Worker.prototype)) missing = 'moveToActive';
  else if (isVersion5() && blockingConnectionOf(worker) === undefined) missing = 'blockingConnection';
  else return;
  throw new VersionError(
    `serveTasks can't run on bullmq ${installedVersion()}, whose Worker has no ${missing}. ` +
      'Upgrade forkjoin-rx, or install an earlier bullmq.',
  );
}

/** Version 5 makes this connection without the class that it is given, and has no public way to it. */
export function blockingConnectionOf(worker: QueueBase): RedisConnection | undefined {
  const connection: unknown = Reflect.get(worker, 'blockingConnection');
  return connection instanceof RedisConnection ? connection : undefined;
}

/** Resolves once it is connected. */
export function clientOf(base: QueueBase): Promise<RedisClient> {
  return isVersion5() ? (base as unknown as Version5).client : backendOf(base).client;
}

export function blockingClientOf(worker: QueueBase): Promise<RedisClient> | undefined {
  return isVersion5() ? (worker as unknown as Version5).waitUntilReady() : backendOf(worker).blockingClient;
}

export function backendOf(base: QueueBase): RedisQueueBackend {
  return base.getBackend() as RedisQueueBackend;
}

export function runScript(client: ScriptClient, name: string, args: unknown[]): Promise<unknown> {
  if (client.runCommand !== undefined) return client.runCommand(name, args);
  return (client as unknown as Record<string, (args: unknown[]) => Promise<unknown>>)[name](args);
}
