import type { QueueBase } from 'bullmq';
import { ignore } from '../../promises';

/* Everything in which the versions of BullMQ differ. */

/** Earlier ones end the process when Redis refuses their first write, as it does during a failover. */
const OLDEST = '5.21.0';

export function checkBullMQ(): void {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- BullMQ doesn't export its version
  const { version } = require('bullmq/package.json') as { version: string };
  if (version.localeCompare(OLDEST, 'en', { numeric: true }) >= 0) return;
  throw new Error(
    `forkjoin-rx/bullmq needs bullmq ${OLDEST} or later, but version ${version} is installed. ` +
      'Upgrade it with npm install bullmq@5 or bullmq@6.',
  );
}

/** ioredis, which has a method for each script, or BullMQ's wrapper around any client. */
export interface ScriptClient {
  defineCommand(name: string, script: { numberOfKeys: number; lua: string }): void;
  runCommand?(name: string, args: unknown[]): Promise<unknown>;
}

interface Connection {
  readonly client: Promise<ScriptClient>;
  readonly _client: { disconnect(): void };
  reconnect(): Promise<void>;
  close(force: boolean): Promise<void>;
  on(event: 'error', listener: () => void): void;
}

/** In version 5 that is the queue or the worker itself, and in version 6 its backend. */
interface ConnectionHolder {
  readonly connection: Connection;
  readonly blockingConnection?: Connection;
}

function isVersion5(base: QueueBase): boolean {
  return base.getBackend === undefined;
}

function holderOf(base: QueueBase): ConnectionHolder {
  return (isVersion5(base) ? base : base.getBackend()) as unknown as ConnectionHolder;
}

/** Resolves once it is connected. */
export function clientOf(base: QueueBase): Promise<ScriptClient> {
  return holderOf(base).connection.client;
}

export function runScript(client: ScriptClient, name: string, args: unknown[]): Promise<unknown> {
  if (client.runCommand !== undefined) return client.runCommand(name, args);
  return (client as unknown as Record<string, (args: unknown[]) => Promise<unknown>>)[name](args);
}

/** BullMQ makes a connection anew when a wait on it is overdue, even if it has been closed in the middle of that. */
export function stopReconnecting(base: QueueBase): void {
  const { connection, blockingConnection = connection } = holderOf(base);
  blockingConnection.reconnect = () => Promise.resolve();
}

/**
 * Closes the connections without a word to Redis, for which BullMQ's own `close` would wait without end.
 * `hasCopy` says that its main connection is a copy of the user's client, which version 5 takes for the user's own.
 */
export async function hangUp(base: QueueBase, hasCopy = false): Promise<void> {
  stopReconnecting(base);
  if (!isVersion5(base)) return base.getBackend().close(true).catch(ignore);
  const holder = holderOf(base);
  if (hasCopy) holder.connection._client.disconnect();
  for (const connection of [holder.blockingConnection, holder.connection]) {
    await connection?.close(true).catch(ignore);
    // One that was still connecting reports that it has ended, after it has dropped its listeners.
    connection?.on('error', ignore);
  }
}
