import { RejectedExecutionError } from '../../errors';
import { checkOutsidePool } from '../../task/current-worker';
import { serverSettings, type ServeTasksOptions } from '../options/options';
import { Server } from './server';

/**
 * A machine's place in a cluster, from {@link serveTasks}. It keeps the process alive until it is closed.
 *
 * @example
 * ```ts
 * const server: TaskServer = await serveTasks({ queue: 'images', connection, tasks: { resize } });
 * process.once('SIGTERM', () => server.close());
 * ```
 */
export interface TaskServer {
  /** Takes no more jobs, finishes those it has, and disconnects. It works in every state, any number of times. */
  close(): Promise<void>;
  /** `close()`, for `await using`. */
  [Symbol.asyncDispose](): Promise<void>;
}

/**
 * Runs the values that any {@link BullMQExecutor} sends to this queue, on this machine's pool. Only the
 * functions in `tasks` are ever run. Resolves once it is connected, and from then on reconnects by itself.
 *
 * @example
 * ```ts
 * const server = await serveTasks({ queue: 'images', connection: { host, port }, tasks: { resize } });
 * ```
 */
export async function serveTasks(options: ServeTasksOptions): Promise<TaskServer> {
  const settings = serverSettings(options);
  checkOutsidePool('serveTasks');
  if (settings.pool.isShutdown)
    throw new RejectedExecutionError('serveTasks needs a pool that is not shut down.');
  const server = new Server(settings);
  await server.start();
  return server;
}
