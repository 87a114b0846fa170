import type { ConnectionOptions } from 'bullmq';
import { RejectedExecutionError } from '../../errors';
import { checkCount, checkOptions, MAX_DURATION, messageOf, wrongType } from '../../options';
import { commonPool } from '../../pool/common-pool';
import { ForkJoinPool } from '../../pool/fork-join-pool';
import { definitionOf, type TaskDefinition } from '../../task/definition/definition';
import { readConnection } from './connection';

const SHORTEST_TIMEOUT = 100;

/**
 * The options of a {@link BullMQExecutor}, which `serveTasks` has too. Times are in milliseconds.
 *
 * @example
 * ```ts
 * new BullMQExecutor({ queue: 'images', connection: { host, port }, tasks: { resize } });
 * ```
 */
export interface BullMQExecutorOptions {
  /** The name of the BullMQ queue. Keep other jobs out of it. */
  readonly queue: string;
  /** BullMQ's `connection`: options that hold a whole address, or a client, which stays yours to close. */
  readonly connection: ConnectionOptions;
  /** What the queue's keys start with, as in BullMQ. Default `'bull'`. Redis Cluster needs a hash tag, as in `'{bull}'`. */
  readonly prefix?: string;
  /** Tasks from `defineTask` or `defineCompleter`, under the names by which the app and its servers know them. */
  readonly tasks: Readonly<Record<string, (...args: never[]) => unknown>>;
  /** How long Redis may be out of reach before what waits for it fails. Default 10,000. */
  readonly connectionTimeout?: number;
}

/**
 * The options of {@link serveTasks}.
 *
 * @example
 * ```ts
 * await serveTasks({ queue: 'pages', connection, tasks: { download }, concurrency: 100 });
 * ```
 */
export interface ServeTasksOptions extends BullMQExecutorOptions {
  /** Where the tasks run. The default is `commonPool()`. It stays yours to close. */
  readonly pool?: ForkJoinPool;
  /** How many values this server runs at once. The default is the pool's parallelism; more lets async tasks overlap. */
  readonly concurrency?: number;
  /** How long this server may be silent before its jobs go to another. Default 30,000. */
  readonly stallTimeout?: number;
}

export interface QueueSettings extends Required<Omit<BullMQExecutorOptions, 'tasks'>> {
  readonly tasks: ReadonlyMap<string, TaskDefinition>;
}

export interface ServerSettings extends QueueSettings, Required<Omit<ServeTasksOptions, 'tasks'>> {
  /** The same tasks, as the pool's own methods take them. */
  readonly functions: ServeTasksOptions['tasks'];
}

const QUEUE_KEYS = ['queue', 'connection', 'prefix', 'tasks', 'connectionTimeout'];
const SERVER_KEYS = [...QUEUE_KEYS, 'pool', 'concurrency', 'stallTimeout'];

export function queueSettings(
  caller: string,
  options: BullMQExecutorOptions,
  known = QUEUE_KEYS,
): QueueSettings {
  checkOptions(options, caller, known);
  const { queue, prefix = 'bull', tasks, connectionTimeout = 10_000 } = options;
  if (typeof queue !== 'string' || queue === '' || queue.includes(':')) {
    throw wrongType('queue', 'a name without a colon', queue);
  }
  // BullMQ names its connections after it, and Redis takes no other characters there.
  if (typeof prefix !== 'string' || !/^[!-~]+$/.test(prefix)) {
    throw wrongType('prefix', 'a name of ASCII letters, digits or punctuation', prefix);
  }
  const connection = readConnection(options.connection, `${prefix}:${queue}`);
  checkCount('connectionTimeout', connectionTimeout, SHORTEST_TIMEOUT, MAX_DURATION);
  return { queue, connection, prefix, connectionTimeout, tasks: readTasks(tasks) };
}

export function serverSettings(options: ServeTasksOptions): ServerSettings {
  const settings = queueSettings('serveTasks', options, SERVER_KEYS);
  const { pool = commonPool(), stallTimeout = 30_000 } = options;
  if (!(pool instanceof ForkJoinPool)) throw wrongType('pool', 'a ForkJoinPool', pool);
  const { concurrency = pool.parallelism } = options;
  checkCount('concurrency', concurrency, 1, 2 ** 20);
  checkCount('stallTimeout', stallTimeout, SHORTEST_TIMEOUT, MAX_DURATION);
  return { ...settings, pool, concurrency, stallTimeout, functions: { ...options.tasks } };
}

export function unreachable(settings: QueueSettings, cause: unknown): RejectedExecutionError {
  return new RejectedExecutionError(
    `Redis could not be reached for the queue "${settings.queue}"` +
      (cause === undefined ? ', as it did not answer. ' : `: ${messageOf(cause)}. `) +
      `Check the connection option, or raise connectionTimeout from ${settings.connectionTimeout} ms.`,
    cause === undefined ? undefined : { cause },
  );
}

function readTasks(tasks: unknown): Map<string, TaskDefinition> {
  if (typeof tasks !== 'object' || tasks === null || Array.isArray(tasks)) {
    throw wrongType('tasks', 'an object of tasks by name, such as { resize }', tasks);
  }
  const table = new Map<string, TaskDefinition>();
  for (const [name, task] of Object.entries(tasks)) {
    const definition = typeof task === 'function' ? definitionOf(task, 'tasks') : undefined;
    if (definition?.origin === undefined) {
      throw wrongType(`tasks.${name}`, 'a task from defineTask or defineCompleter', task);
    }
    table.set(name, definition);
  }
  if (table.size === 0) throw new TypeError('tasks must hold at least one task, such as { resize }.');
  return table;
}
