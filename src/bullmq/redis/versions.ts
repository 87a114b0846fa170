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
  close(force: boolean): Promise<void>;
}

/** Version 6 keeps the connections of a queue or a worker in a backend. */
interface Version6 {
  getBackend(): Connection;
}

interface Version5 {
  readonly client: Promise<ScriptClient>;
  readonly connection: Connection5;
  readonly blockingConnection?: Connection5;
}

interface Connection5 extends Connection {
  readonly _client: { disconnect(): void };
  on(event: 'error', listener: () => void): void;
}

function versioned(base: QueueBase): Version5 | Version6 {
  return base as unknown as Version5 | Version6;
}

/** Resolves once it is connected. */
export function clientOf(base: QueueBase): Promise<ScriptClient> {
  const owner = versioned(base);
  return 'getBackend' in owner ? owner.getBackend().client : owner.client;
}

export function runScript(client: ScriptClient, name: string, args: unknown[]): Promise<unknown> {
  if (client.runCommand !== undefined) return client.runCommand(name, args);
  return (client as unknown as Record<string, (args: unknown[]) => Promise<unknown>>)[name](args);
}

/**
 * Closes the connections without a word to Redis, for which BullMQ's own `close` would wait without end.
 * `hasCopy` says that its main connection is a copy of the user's client, which version 5 takes for the user's own.
 */
export async function hangUp(base: QueueBase, hasCopy = false): Promise<void> {
  const owner = versioned(base);
  if ('getBackend' in owner) return owner.getBackend().close(true).catch(ignore);
  if (hasCopy) owner.connection._client.disconnect();
  for (const connection of [owner.blockingConnection, owner.connection]) {
    await connection?.close(true).catch(ignore);
    // One that was still connecting reports that it has ended, after it has dropped its listeners.
    connection?.on('error', ignore);
  }
}
