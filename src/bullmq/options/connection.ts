import type { ConnectionOptions } from 'bullmq';
import { HASH_TAG_ADVICE } from '../redis/replies';

const RETRY_STEP = 50;
const LONGEST_RETRY = 1000;

/** ioredis options, unless the user has their own. */
const DEFAULTS = {
  // BullMQ's own delay grows to 20 s, which would outlast `connectionTimeout` long after Redis was back.
  retryStrategy: (attempt: number): number => Math.min(attempt * RETRY_STEP, LONGEST_RETRY),
  // After a failover the address leads to the new primary, but an open connection stays with the old one.
  reconnectOnError: (error: Error): boolean => error.message.includes('READONLY '),
};

interface Options {
  readonly host?: unknown;
  readonly port?: unknown;
  readonly url?: string;
  readonly path?: unknown;
  readonly sentinels?: unknown;
  readonly keyPrefix?: unknown;
  readonly maxRetriesPerRequest?: unknown;
  readonly redisOptions?: Options;
}

interface Client {
  readonly isCluster?: boolean;
  readonly options?: Options;
}

function isClient(connection: unknown): connection is Client {
  return typeof (Object(connection) as { duplicate?: unknown }).duplicate === 'function';
}

/** What to give BullMQ for the `connection` option. `keyStart` is what every key of the queue starts with. */
export function readConnection(connection: ConnectionOptions, keyStart: string): ConnectionOptions {
  if (isClient(connection)) {
    checkClient(connection, keyStart);
    return connection;
  }
  const options = Object(connection) as Options;
  checkAddress(options);
  checkNoKeyPrefix(options.keyPrefix);
  if (options.url) checkNoKeyPrefix(new URL(options.url).searchParams.get('keyPrefix'));
  return { ...DEFAULTS, ...connection };
}

/** BullMQ fills in a missing host or port, and would then send work to whichever Redis is there. */
function checkAddress({ host, port, url, path, sentinels }: Options): void {
  if (url ? isWholeUrl(url) : path || (host && port) || Array.isArray(sentinels)) return;
  throw new TypeError(
    'connection must say where Redis is, as no address is assumed: give { host, port }, { url } with a host ' +
      'and a port, { path }, { sentinels, name }, or a client.',
  );
}

function isWholeUrl(url: unknown): boolean {
  return typeof url === 'string' && URL.canParse(url) && new URL(url).port !== '';
}

function checkClient({ isCluster, options = {} }: Client, keyStart: string): void {
  checkNoKeyPrefix(options.keyPrefix || options.redisOptions?.keyPrefix);
  // BullMQ refuses such a client too, but only after it has opened a copy that nobody can close.
  if ((options.redisOptions ?? options).maxRetriesPerRequest) {
    throw new TypeError('A client given as connection must be made with maxRetriesPerRequest: null.');
  }
  // Redis looks only at the first pair of braces, and ignores it if it is empty.
  if (isCluster && !/^[^{]*\{[^}]+\}/.test(keyStart)) {
    throw new TypeError(`${HASH_TAG_ADVICE}. There is none in "${keyStart}".`);
  }
}

function checkNoKeyPrefix(keyPrefix: unknown): void {
  if (!keyPrefix) return;
  throw new TypeError(
    "connection can't have a keyPrefix, which misses the keys that BullMQ's scripts make. " +
      'Use the prefix option instead.',
  );
}
