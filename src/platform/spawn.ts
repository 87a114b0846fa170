import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { type Port, workerDataFor } from './threads';

/**
 * The options of Node's `Worker` that a pool passes on.
 *
 * @example
 * ```ts
 * new ForkJoinPool({ workerOptions: { resourceLimits: { maxOldGenerationSizeMb: 512 } } });
 * ```
 */
export interface WorkerOptions {
  /** Heap and stack limits of each worker. `stackSizeMb` defaults to 16, since joins nest. */
  readonly resourceLimits?: {
    readonly maxYoungGenerationSizeMb?: number;
    readonly maxOldGenerationSizeMb?: number;
    readonly codeRangeSizeMb?: number;
    readonly stackSizeMb?: number;
  };
  /** The workers' `process.env`. By default a copy of the caller's. */
  readonly env?: Readonly<Record<string, string | undefined>>;
  /** Node's flags for the workers. By default the caller's. */
  readonly execArgv?: readonly string[];
}

export interface Thread {
  readonly id: number;
  kill(): void;
}

const STACK_SIZE_MB = 16;

/** Starts a pool worker that doesn't keep the process alive. `onExit` gets what ended it, and is called once. */
export function spawnThread(
  setup: unknown,
  port: Port,
  options: WorkerOptions,
  onExit: (cause: unknown) => void,
): Thread {
  const worker = new Worker(join(__dirname, '..', 'worker', 'main.js'), {
    env: options.env,
    execArgv: options.execArgv?.slice(),
    resourceLimits: { stackSizeMb: STACK_SIZE_MB, ...options.resourceLimits },
    workerData: workerDataFor(setup),
    transferList: [port],
  });
  const errors: unknown[] = [];
  worker.on('error', (error) => errors.push(error));
  worker.once('exit', (code) => {
    onExit(errors.length > 0 ? errors[0] : new Error(`The thread exited with code ${code}.`));
  });
  worker.unref();
  return { id: worker.threadId, kill: () => void worker.terminate() };
}
