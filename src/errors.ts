/**
 * Work, or a transfer, was called off before it finished.
 *
 * @example
 * ```ts
 * const job = pool.submit(fib, [45]);
 * job.cancel();
 * await job; // rejects with CancellationError
 * ```
 */
export class CancellationError extends Error {
  /** The class's name, which a minifier leaves alone. */
  override readonly name = 'CancellationError';
  /** Stable across releases, unlike the message. */
  readonly code = 'ERR_CANCELLED';
}

/**
 * A task ran for longer than its `timeout`.
 *
 * @example
 * ```ts
 * await pool.submit(fib, [60], { timeout: 100 }); // rejects with TimeoutError
 * ```
 */
export class TimeoutError extends Error {
  /** The class's name, which a minifier leaves alone. */
  override readonly name = 'TimeoutError';
  /** Stable across releases, unlike the message. */
  readonly code = 'ERR_TIMEOUT';
}

/**
 * The pool refused work, or refused to block a thread where that could deadlock.
 *
 * @example
 * ```ts
 * pool.shutdown();
 * await pool.invoke(fib, 10); // rejects with RejectedExecutionError
 * ```
 */
export class RejectedExecutionError extends Error {
  /** The class's name, which a minifier leaves alone. */
  override readonly name = 'RejectedExecutionError';
  /** Stable across releases, unlike the message. */
  readonly code = 'ERR_REJECTED_EXECUTION';
}

/**
 * A worker died while it ran part of the job. `cause` says why.
 *
 * @example
 * ```ts
 * await pool.invoke(() => process.exit(1)); // rejects with WorkerCrashError
 * ```
 */
export class WorkerCrashError extends Error {
  /** The class's name, which a minifier leaves alone. */
  override readonly name = 'WorkerCrashError';
  /** Stable across releases, unlike the message. */
  readonly code = 'ERR_WORKER_CRASH';
}

/**
 * A worker could not find, load or evaluate a task.
 *
 * @example
 * ```ts
 * const factor = 2;
 * await pool.invoke((x: number) => x * factor, 1); // rejects with TaskLoadError
 * ```
 */
export class TaskLoadError extends Error {
  /** The class's name, which a minifier leaves alone. */
  override readonly name = 'TaskLoadError';
  /** Stable across releases, unlike the message. */
  readonly code = 'ERR_TASK_LOAD';
}

/**
 * A value can't cross threads. The message names the task and the path to the value.
 *
 * @example
 * ```ts
 * await pool.invoke(save, { db: { query() {} } }); // SerializationError: args[0].db.query
 * ```
 */
export class SerializationError extends Error {
  /** The class's name, which a minifier leaves alone. */
  override readonly name = 'SerializationError';
  /** Stable across releases, unlike the message. */
  readonly code = 'ERR_SERIALIZATION';
}

/**
 * Under `checkIsolation`, a fork's argument outside shared memory was changed before the join.
 *
 * @example
 * ```ts
 * const pool = new ForkJoinPool({ checkIsolation: true });
 * await pool.invoke(sortInPlace, [3, 1, 2]); // rejects with ConcurrentModificationError
 * ```
 */
export class ConcurrentModificationError extends Error {
  /** The class's name, which a minifier leaves alone. */
  override readonly name = 'ConcurrentModificationError';
  /** Stable across releases, unlike the message. */
  readonly code = 'ERR_CONCURRENT_MODIFICATION';
}

/**
 * A closed queue was given an element, or has no more to give.
 *
 * @example
 * ```ts
 * queue.close();
 * await queue.put(1); // rejects with ChannelClosedError
 * ```
 */
export class ChannelClosedError extends Error {
  /** The class's name, which a minifier leaves alone. */
  override readonly name = 'ChannelClosedError';
  /** Stable across releases, unlike the message. */
  readonly code = 'ERR_CHANNEL_CLOSED';
}

/**
 * A source that can't be paused ran more than `bufferSize` values ahead.
 *
 * @example
 * ```ts
 * interval(1).pipe(transferTo(unread, { bufferSize: 10 })); // fails with BufferOverflowError
 * ```
 */
export class BufferOverflowError extends Error {
  /** The class's name, which a minifier leaves alone. */
  override readonly name = 'BufferOverflowError';
  /** Stable across releases, unlike the message. */
  readonly code = 'ERR_BUFFER_OVERFLOW';
}
