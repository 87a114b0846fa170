import { wrongType } from '../../options';
import { definitionOf, type TaskDefinition } from '../../task/definition/definition';

/** What the executor uses of a `Worker`. It is written out so that a program for Node needs no types of the DOM. */
export interface WebWorker {
  postMessage(message: unknown, transfer: ArrayBuffer[]): void;
  addEventListener(type: string, listener: (event: object) => void): void;
  terminate(): void;
}

/**
 * The options of {@link serveTasks}.
 *
 * @example
 * ```ts
 * serveTasks({ tasks: { resize } });
 * ```
 */
export interface ServeTasksOptions {
  /**
   * Tasks from `defineTask` or `defineCompleter`, under the names by which the page and its workers know them. It
   * may be a whole module: whatever else that exports is passed over.
   */
  readonly tasks: Readonly<Record<string, unknown>>;
}

/**
 * The options of a {@link WebWorkerExecutor}.
 *
 * @example
 * ```ts
 * new WebWorkerExecutor({ tasks, worker, parallelism: 2, killAfter: 200 });
 * ```
 */
export interface WebWorkerExecutorOptions extends ServeTasksOptions {
  /** Makes a new `Worker`, whose script calls {@link serveTasks} with the same tasks. */
  readonly worker: () => WebWorker;
  /** How many workers there may be. The default is one less than `navigator.hardwareConcurrency`, and at least 1. */
  readonly parallelism?: number;
  /**
   * Milliseconds that a task may run on after it has timed out or been cancelled, before it loses its worker. A
   * callback that a task has left behind may block a worker for a second more. Default 1000.
   */
  readonly killAfter?: number;
}

export function tasksByName(tasks: unknown): Map<string, TaskDefinition> {
  if (typeof tasks !== 'object' || tasks === null || Array.isArray(tasks)) {
    throw wrongType('tasks', 'an object of tasks by name, such as { resize }', tasks);
  }
  const table = new Map<string, TaskDefinition>();
  for (const [name, task] of Object.entries(tasks)) {
    const definition = typeof task === 'function' ? definitionOf(task, 'tasks') : undefined;
    if (definition?.origin !== undefined) table.set(name, definition);
  }
  if (table.size > 0) return table;
  throw new TypeError('tasks must hold at least one task from defineTask or defineCompleter.');
}
